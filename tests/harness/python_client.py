"""The checkout's Python client: `library` is the package, since `ringd` names a fixture."""

import importlib
import os
import sys

from harness.dev import dev_step
from harness.process import ROOT

SOURCE = ROOT / "client/python"


def command(*words):
    """The command line of a Python program that imports the package."""
    return ["env", f"PYTHONPATH={SOURCE}", os.environ.get("CLIENT_PYTHON", sys.executable), *words]


# Benchmarks, and pytest run by hand, do not come through `./dev test`.
dev_step("prepare_python")
sys.path.insert(0, str(SOURCE))
library = importlib.import_module("ringd")
