"""Prints one closing line for a run of both test runners: count_tests.py REPORTS_FOLDER STATUS."""

import json
import sys
from collections import Counter
from pathlib import Path
from typing import Iterator
from urllib.parse import unquote, urlparse
from xml.etree import ElementTree


def junit_reports(folder: Path) -> Iterator[Path]:
    yield from folder.glob("*.xml")
    for events in folder.glob("*.json"):
        for line in events.read_text().splitlines():
            for output in json.loads(line).get("testResult", {}).get("testActionOutput", []):
                if output["name"] == "test.xml":
                    yield Path(unquote(urlparse(output["uri"]).path))


def outcome(case: ElementTree.Element) -> str:
    tags = {child.tag for child in case}
    if tags & {"failure", "error"}:
        return "failed"
    return "skipped" if "skipped" in tags else "passed"


def main() -> int:
    counts = Counter(
        outcome(case)
        for report in junit_reports(Path(sys.argv[1]))
        for case in ElementTree.parse(report).iter("testcase")
    )
    # A test that does not build has no report.
    failed = max(counts["failed"], int(sys.argv[2] != "0"))
    skipped = f", {counts['skipped']} skipped" if counts["skipped"] else ""
    print(f"{counts['passed']} passed, {failed} failed{skipped}")
    return 1 if failed or not counts["passed"] else 0


if __name__ == "__main__":
    sys.exit(main())
