"""Ring files and key files for the commands that need no server."""

import json
from pathlib import Path
from typing import Any, Iterable

from harness.ringd import ringctl


def write_ring(path: Path, **fields: Any) -> Path:
    """A file with the one ring "r"."""
    path.write_text(json.dumps({"rings": [{"name": "r", **fields}]}))
    return path


def write_lines(path: Path, lines: Iterable[str]) -> Path:
    path.write_text("".join(f"{line}\n" for line in lines))
    return path


def fleet(count: int, port: int = 11211, **fields: Any) -> list[dict[str, Any]]:
    """Nodes with no names, whose addresses are only text."""
    return [{"address": f"cache{i}.example:{port}", **fields} for i in range(count)]


def report(*words: object, **options: Any) -> Any:
    return json.loads(ringctl("--json", *words, **options).stdout)
