"""tests/vectors: where the real programs put some keys."""

import json

from harness.process import ROOT

_FOLDER = ROOT / "tests/vectors"

KEY_FILE = _FOLDER / "keys.txt"
KEYS = [line.decode() for line in KEY_FILE.read_bytes().splitlines()]
PROFILES = sorted({file.stem for file in _FOLDER.glob("*.json")} - {"hashes"})


def cases(profile):
    return json.loads((_FOLDER / f"{profile}.json").read_text())["cases"]


def hashes():
    """By a hash's name, its value for each of KEYS."""
    return json.loads((_FOLDER / "hashes.json").read_text())
