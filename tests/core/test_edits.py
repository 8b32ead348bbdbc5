"""Changing rings, and taking changes back."""

import re

import pytest

from harness.api import changes, refused
from harness.process import free_address
from harness.ringd import Ringd, nodes, ringctl


def test_the_order_of_nodes_does_not_matter(ringd, tmp_path, keep):
    listed = [dict(node, weight=1 + i % 3) for i, node in enumerate(nodes(9))]
    other = keep(Ringd(tmp_path / "other"))
    ringd.apply({"name": "r", "nodes": listed})
    other.apply({"name": "r", "nodes": listed[::-1]})
    first, second = (next(changes(s.api.Watch(ring="r"))).snapshot.table for s in (ringd, other))
    assert first == second


def test_a_new_address_moves_no_key(five, keys):
    before = five.owners("r", keys)
    assert "no keys moved" in five.ctl("node", "set", "r", "n2", "--address", "x.invalid:1").stdout
    five.restart()
    assert five.owners("r", keys) == before
    assert "\tn2\tx.invalid:1\n" in five.ctl("lookup", "r", keys[before.index("n2")]).stdout


def test_removing_a_node_moves_only_its_keys(five, keys):
    before = five.owners("r", keys)
    five.ctl("node", "remove", "r", "n1")
    assert [a != b for a, b in zip(before, five.owners("r", keys))] == [a == "n1" for a in before]


def test_diff_apply_and_export_agree(five, tmp_path):
    file = tmp_path / "rings.yaml"
    five.ctl("node", "add", "r", "[::1]:1", "--name", 'no: "x" #é', "--zone", "null")
    file.write_text(five.ctl("export").stdout)
    assert "unchanged" in five.ctl("diff", file).stdout
    assert "unchanged" in five.ctl("apply", "-", input=five.ctl("--json", "export").stdout).stdout
    five.ctl("node", "set", "r", "n0", "--weight", "3")
    assert "node n0: weight 3 -> 1" in five.ctl("diff", file, status=1).stdout
    five.ctl("apply", file, "--dry-run")
    assert five.version("r") == 3
    five.ctl("apply", file)
    five.ctl("diff", file)


def test_apply_checks_the_whole_file_first_and_leaves_other_rings(five):
    routers = [{"name": "app", "routes": [{"ring": "missing"}]}]
    done = five.apply({"name": "s", "nodes": nodes(1)}, routers=routers, status=1)
    assert re.search(r':1: .*routes to "missing"', done.stderr)
    assert len(five.ctl_json("list")["rings"]) == 1
    five.apply({"name": "s", "nodes": nodes(1)})
    assert [ring["nodeCount"] for ring in five.ctl_json("list")["rings"]] == [5, 1]


def test_max_move_and_etags_guard_an_edit(ringd):
    ringd.apply({"name": "r", "max_move": 0.1, "nodes": nodes(5)})
    assert "max_move of 10.00%" in ringd.ctl("node", "remove", "r", "n0", status=1).stderr
    etag = ringd.ctl_json("get", "r")["etag"]
    ringd.ctl("node", "remove", "r", "n0", "--force", "--etag", etag)
    assert "has changed" in ringd.ctl("delete", "r", "--force", "--etag", etag, status=1).stderr
    assert ringd.version("r") == 2


def test_an_empty_value_does_not_turn_a_protection_off(five):
    for flag in ("--etag", "--token-file", "--tls-ca", "--tls-cert", "--tls-key"):
        assert f"{flag} is empty" in five.ctl("delete", "r", flag, "", status=2).stderr
    assert five.version("r") == 1


def test_a_request_id_outlives_a_restart(five):
    request = {"ring": "r", "node": {"address": "x:1"}, "request_id": "once"}
    first = five.api.AddNode(**request)
    five.restart()
    assert five.api.AddNode(**request) == first
    with refused("ALREADY_EXISTS"):
        five.api.AddNode(**dict(request, request_id="twice"))


def test_rollback_gives_the_exact_owners_and_history_tells_of_it(five, keys):
    before = five.owners("r", keys)
    five.ctl("node", "remove", "r", "n0", "n3", "--reason", "an accident")
    five.apply({"name": "r", "nodes": nodes(5)})
    assert five.owners("r", keys) != before
    five.ctl("rollback", "r", "1")
    assert five.owners("r", keys) == before
    history = five.ctl_json("history", "r")["changes"]
    assert [change["cause"] for change in history] == ["CAUSE_ROLLBACK"] + ["CAUSE_EDIT"] * 3
    assert history[2]["movedShare"] == pytest.approx(0.4, abs=1e-4)
    assert re.search(
        r"2  20\S+Z  \S+@\S+ +edit +40.00%  an accident", five.ctl("history", "r").stdout
    )


def test_a_backup_brings_back_owners_that_a_ring_file_cannot(five, keys, tmp_path, keep):
    five.ctl("node", "add", "r", "x:1", "--weight", "2")
    five.apply(routers=[{"name": "app", "routes": [{"ring": "r"}]}])
    five.ctl("backup", tmp_path / "backup")
    other = keep(Ringd(tmp_path / "other"))
    other.ctl("restore", tmp_path / "backup")
    assert other.owners("app", keys) == five.owners("r", keys)
    incarnations = {s.api.GetRing(name="r").position.incarnation for s in (five, other)}
    assert len(incarnations) == 2


def test_a_damaged_backup_changes_nothing(five):
    whole = five.ctl("backup", "-", text=False).stdout
    flipped = whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:]
    for damaged, cause in [(whole[:-1], "cut short"), (flipped, "damaged")]:
        assert (
            cause.encode() in five.ctl("restore", "-", input=damaged, text=False, status=1).stderr
        )
        with refused("DATA_LOSS", cause):
            list(five.api.Restore([{"data": damaged}]))
    assert five.version("r") == 1


def test_lists_come_in_pages(ringd):
    ringd.apply(*({"name": f"r{i}"} for i in range(5)))
    first = ringd.api.ListRings(page_size=3)
    rest = ringd.api.ListRings(page_token=first.next_page_token)
    assert [r.position.name for r in [*first.rings, *rest.rings]] == [f"r{i}" for i in range(5)]
    assert rest.next_page_token == ""


def test_get_draws_each_share_and_shows_text_as_text(five):
    five.ctl("node", "set", "r", "n4", "--weight", "4", "--reason", "\x1b[2Jgone")
    lines = five.ctl("get", "r").stdout.splitlines()
    assert re.fullmatch(r"n4 +n4.example:6379 +live +4 +50.00%  █{24}", lines[-1])
    assert re.fullmatch(r"n3 +n3.example:6379 +live +1 +12.50%  █{6}", lines[-2])
    assert "\\x1b[2Jgone" in five.ctl("history", "r").stdout


@pytest.mark.parametrize(
    "words, status, message",
    [
        ("node add r x:1 --weight 0", 1, "from 1 to 1,000,000"),
        ("node add r x:1 --name n0", 1, 'already has a node "n0"'),
        ("node remove r n0 nine", 1, 'has no node "nine"'),
        ("node set r n0", 2, "give --address"),
        ("get missing", 1, 'no ring "missing"'),
        ("apply /nonexistent", 1, "No such file"),
        ("rollback r soon", 2, "not a whole number"),
        ("frobnicate", 2, "frobnicate"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(five, words, status, message):
    done = five.ctl(*words.split(), status=status)
    assert message in done.stderr
    assert done.stdout == ""
    assert five.version("r") == 1


def test_servers_are_tried_in_turn(five):
    absent = free_address()
    assert absent in ringctl("--server", absent, "list", status=1).stderr
    assert "balanced" in ringctl("list", env={"RINGD_SERVER": f"{absent},{five.address}"}).stdout


def test_every_command_has_an_example():
    def commands(*parent):
        listing = ringctl(*parent, "--help").stdout.partition("Subcommands:")[2]
        return [(*parent, name) for name in re.findall(r"^  (\w+)  ", listing, re.M)]

    found = commands() + commands("node")
    assert len(found) > 15
    for command in found:
        assert f"Example:\n  ringctl {' '.join(command)}" in ringctl(*command, "--help").stdout
