"""Single steps of ./dev, without the build and the installs that its commands begin with."""

from harness.process import ROOT, run

_SCRIPT = """
    for part in scripts/{setup,build,package}.sh scripts/clients/*.sh; do source "$part"; done
    "$@"
"""


def dev_step(function, *arguments):
    run(
        "bash",
        "-euo",
        "pipefail",
        "-c",
        _SCRIPT,
        "dev",
        function,
        *arguments,
        cwd=ROOT,
        timeout=600
    )
