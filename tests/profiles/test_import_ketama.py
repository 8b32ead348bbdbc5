"""ringctl import --from ketama."""

import pytest

from harness import vectors
from harness.adopting import addresses_of, as_people_save_it, imported, refusal, run_import

TIDY = "10.0.1.1:11211 600\n10.0.1.2:11211 300\n"


def test_the_ring_gives_the_owners_that_libketama_gave(ringd):
    cases = [case for case in vectors.cases("libketama") if not case["down"]]
    assert cases
    for case in cases:
        text = "".join(f"{node['address']}\t{node.get('weight', 1)}\n" for node in case["nodes"])
        ringd.apply(*imported("ketama", text, "--name", "r"))
        expected = [case["nodes"][owner]["address"] for owner in case["owners"]]
        assert addresses_of(ringd, "r", vectors.KEYS) == expected


def test_an_untidy_list_gives_the_same_ring():
    untidy = "#--- Server --- Mem\n10.0.1.1:11211\t\t600  # big\n  # gone\n 10.0.1.2:11211 \t300"
    for variant in [untidy, *as_people_save_it(TIDY)]:
        assert imported("ketama", variant) == imported("ketama", TIDY)
    assert run_import("ketama", TIDY).stderr == ""
    assert "drops the last digit" in run_import("ketama", untidy).stderr


def test_a_unit_is_ignored_as_in_the_original_with_a_warning():
    done = run_import("ketama", TIDY.replace("600", "600MB"))
    assert done.stdout == run_import("ketama", TIDY).stdout
    assert ':1: as in the original, the memory is 600 and "MB" does not count' in done.stderr


def test_a_node_too_light_for_a_point_draws_a_warning():
    done = run_import("ketama", TIDY + "10.0.1.3:11211 1\n")
    assert "10.0.1.3:11211" in done.stdout
    assert 'no key goes to node "10.0.1.3:11211"' in done.stderr


def test_memory_in_bytes_is_scaled_down():
    (ring,) = imported("ketama", f"a:1 {2 << 30}\nb:1 {3 << 30}\n")
    assert [node["weight"] for node in ring["nodes"]] == [2, 3]


def test_a_server_listed_twice_counts_twice():
    (ring,) = imported("ketama", "a:1 5\na:1 5\n")
    assert [node.get("name") for node in ring["nodes"]] == [None, "a:1#2"]


@pytest.mark.parametrize(
    "text, message",
    [
        (TIDY + "c:1\n", ':3: "c:1" has no memory'),
        ("a:1 0\n", ':1: memory "0"'),
        ("a:1 -5\n", ':1: memory "-5"'),
        ("a:1 7\nb:1 2000003\n", ":2: memory 2000003 is past the limit"),
        (b"a:1 1\n\xff:1 1\n", ":2: node"),
        ("# nothing\n", "no server is listed"),
    ],
)
def test_bad_lists(text, message):
    assert message in refusal("ketama", text)


def test_wrong_usage():
    assert "twemproxy, ketama or php" in run_import("perl", TIDY, status=2).stderr
    assert "--from php" in run_import("ketama", TIDY, "--servers", "a:1", status=2).stderr
    assert "letters" in run_import("ketama", TIDY, "--name", "a b", status=2).stderr
