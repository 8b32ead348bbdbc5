"""The code that the README and the manual show, for tests to run."""

import re

from harness.process import ROOT


def code_blocks(page, language=r"\w*"):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
