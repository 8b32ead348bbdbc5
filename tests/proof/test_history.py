"""A short pass of the history checker, and proof that it sees each kind of harm."""

import contextlib

from harness.history.checker import Checker
from harness.history.nemesis import Nemesis
from harness.history.workload import Register


def test_faults_and_edits_do_no_harm_under_flush(tmp_path, keep):
    checker = keep(Checker(tmp_path, seed=1))
    counts = checker.run(events=26)
    assert not checker.harmful_rounds
    assert min(counts["writes"], counts["good reads"]) > 500


def test_it_sees_old_values_and_an_emptied_node(tmp_path, keep):
    class Vandal(Nemesis):
        @contextlib.contextmanager
        def empty(self):
            self.fleet.servers["n1"].command("FLUSHALL")
            yield

    checker = keep(Checker(tmp_path, seed=1, rejoin="keep"))
    checker.run_round("empty", None, None, Vandal)
    counts = checker.counts()
    assert counts["healthy nodes emptied"] == 1 and counts["unmoved values lost"] > 0
    assert counts["old reads"] == 0
    for _ in range(10):
        checker.run_round(None, "drain", None)
        if checker.counts()["old reads"]:
            break
    assert checker.counts()["old reads"] > 0


def test_a_read_is_old_only_if_a_later_write_had_been_acknowledged():
    register = Register()
    register.sent, register.in_doubt = 5, {2}
    verdicts = [register.judge(value, floor=4) for value in (5, 4, 3, 2, None, None)]
    assert verdicts == [*["good reads"] * 2, "old reads", "good reads", "values lost", "misses"]
