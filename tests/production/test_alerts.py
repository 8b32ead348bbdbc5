"""The alert rules, under promtool."""

import yaml

from harness.kubernetes import K8S
from harness.process import run

RULES = K8S / "alerts/rules.yaml"
CASES = K8S / "alerts/rules_test.yaml"


def test_promtool_accepts_the_rules_and_passes_their_tests():
    run("promtool", "check", "rules", "--lint-fatal", RULES)
    run("promtool", "test", "rules", CASES)


def test_each_alert_says_what_to_do_and_is_tested_both_firing_and_quiet():
    rules = yaml.safe_load(RULES.read_text())["groups"][0]["rules"]
    assert all(rule["annotations"].keys() == {"summary", "action"} for rule in rules)
    tested = {
        (check["alertname"], bool(check.get("exp_alerts")))
        for case in yaml.safe_load(CASES.read_text())["tests"]
        for check in case["alert_rule_test"]
    }
    assert tested == {(rule["alert"], fires) for rule in rules for fires in (True, False)}
