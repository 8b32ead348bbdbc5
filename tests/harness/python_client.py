"""The checkout's Python client: `library` is the package, since `ringd` names a fixture."""

import importlib
import os
import sys

from harness.process import ROOT, run

SOURCE = ROOT / "client/python"


def dev_step(*words):
    """Runs a function of scripts/clients/python.sh."""
    script = 'source scripts/setup.sh; source scripts/clients/python.sh; "$@"'
    run("bash", "-ec", script, "dev", *words, cwd=ROOT)


def command(*words):
    """The command line of a Python program that imports the package."""
    return ["env", f"PYTHONPATH={SOURCE}", os.environ.get("CLIENT_PYTHON", sys.executable), *words]


# Benchmarks, and pytest run by hand, do not come through `./dev test`.
dev_step("prepare_python")
sys.path.insert(0, str(SOURCE))
library = importlib.import_module("ringd")
