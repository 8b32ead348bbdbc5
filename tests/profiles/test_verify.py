"""verify."""

import json

import pytest

from harness.ring_files import fleet, report, write_lines, write_ring
from harness.ringd import nodes, ringctl
from harness.vectors import KEYS, PROFILES, cases


def real_case(profile):
    """Some nodes, all live, and the address that the real program gave each key."""
    case = next(c for c in cases(profile) if 3 <= len(c["nodes"]) <= 20 and not c["down"])
    return case, [case["nodes"][owner]["address"] for owner in case["owners"]]


def observe(ringd, tmp_path, keys=KEYS, **ring):
    """What `ringctl lookup` prints for such a ring, as a file."""
    ringd.apply({"name": "old", **ring})
    printed = ringd.ctl("lookup", "old", "--keys", "-", input="\n".join(keys)).stdout
    return write_lines(tmp_path / "owners.tsv", printed.splitlines())


def failure(file, owners):
    return report("verify", file, "--expect", owners, status=1)


def setups(fits):
    return [(fit["profile"], fit["options"], fit["nodeChange"]) for fit in fits]


@pytest.mark.parametrize("profile", PROFILES)
def test_the_real_programs_profile_is_found_and_then_passes(tmp_path, profile):
    case, addresses = real_case(profile)
    owners = write_lines(tmp_path / "owners.tsv", map("\t".join, zip(KEYS, addresses)))
    fits = failure(write_ring(tmp_path / "r.yaml", nodes=case["nodes"]), owners)["fits"]
    assert profile in [fit["profile"] for fit in fits]
    for fit in fits:
        settings = {"profile": fit["profile"], "options": fit["options"], "nodes": case["nodes"]}
        file = write_ring(tmp_path / "r.yaml", **settings)
        assert ringctl("verify", file, "--expect", owners).stdout.startswith("ok: 600 keys")


def test_the_wrong_ketama_is_told_the_right_one(ringd, tmp_path):
    owners = observe(ringd, tmp_path, profile="libketama", nodes=fleet(5))
    file = write_ring(tmp_path / "r.yaml", profile="libmemcached-ketama", nodes=fleet(5))
    done = ringctl("verify", file, "--expect", owners, status=1)
    assert "profile libketama with hash md5 would fit" in done.stderr

    ringd.ctl("apply", file)
    old, new = ringd.owners("old", KEYS), ringd.owners("r", KEYS)
    wrong = [i for i in range(len(KEYS)) if old[i] != new[i]]
    assert f"differs for {len(wrong)} of 600 keys" in done.stdout
    first = wrong[0]
    row = [f"{owners}:{first + 1}", f'"{KEYS[first]}"', old[first], new[first]]
    assert done.stdout.splitlines()[2].split() == row


@pytest.mark.parametrize(
    "profile, options",
    [
        ("twemproxy-ketama", {"hash": "murmur2", "hash_tag": "{}"}),
        ("points", {"hash": "crc32", "points": "10000", "label": "{host}#{port}#{i}"}),
        ("points", {"hash": "fnv1a-32", "points": "64", "label": "{name}:{i}", "hash_tag": "{}"}),
        (
            "points",
            {"hash": "mhash", "points": "1", "label": "{host}", "direction": "counter-clockwise"},
        ),
    ],
)
def test_options_are_found(ringd, tmp_path, profile, options):
    owners = observe(ringd, tmp_path, profile=profile, options=options, nodes=nodes(5))
    fits = failure(write_ring(tmp_path / "r.yaml", nodes=nodes(5)), owners)["fits"]
    assert (profile, options, "") in setups(fits)


@pytest.mark.parametrize(
    "listed, change",
    [
        ([*fleet(3), {**fleet(4)[3], "weight": 2}], "with every weight 1"),
        ([{**node, "name": f"n{i}"} for i, node in enumerate(fleet(4))], "without names"),
        (fleet(5), 'without node "cache4.example:11211"'),
        (fleet(3), 'with node "cache3.example:11211" added'),
    ],
)
def test_a_slip_in_the_nodes_is_found(ringd, tmp_path, listed, change):
    owners = observe(ringd, tmp_path, profile="twemproxy-ketama", nodes=fleet(4))
    file = write_ring(tmp_path / "r.yaml", profile="twemproxy-ketama", nodes=listed)
    assert setups(failure(file, owners)["fits"])[0] == ("twemproxy-ketama", {}, change)


def test_one_wrong_line_fails_and_the_closest_is_named(ringd, tmp_path, keys):
    owners = observe(ringd, tmp_path, keys, profile="nginx-consistent", nodes=fleet(3))
    lines = owners.read_text().splitlines()
    lines[4001] = f"{keys[4001]}\t-\t-"
    write_lines(owners, lines)
    file = write_ring(tmp_path / "r.yaml", profile="nginx-consistent", nodes=fleet(3))
    right = failure(file, owners)
    assert [(m["line"], m["expected"]) for m in right["mismatches"]] == [(4002, "-")]
    assert right["fits"] == [] and "closest" not in right
    closest = failure(write_ring(file, nodes=fleet(3)), owners)["closest"]
    assert (closest["profile"], closest["differingCount"]) == ("nginx-consistent", 1)


def test_nothing_fits_owners_taken_in_turns(tmp_path):
    lines = (f"{key}\tcache{i % 3}.example:11211" for i, key in enumerate(KEYS))
    owners = write_lines(tmp_path / "owners.tsv", lines)
    file = write_ring(tmp_path / "r.yaml", nodes=fleet(3))
    done = ringctl("verify", file, "--expect", owners, status=1)
    assert "no profile fits" in done.stderr and "would match" not in done.stdout


def test_too_few_keys_prove_little(tmp_path):
    file = write_ring(tmp_path / "r.yaml", profile="modulo", nodes=fleet(2))
    words = ["verify", file, "--expect", "-"]
    # The CRC-32 of "a" is odd.
    assert 'no key tested node "cache0' in ringctl(*words, input="a\tcache1.example").stderr
    assert "more keys" in ringctl(*words, input="a\tcache0.example", status=1).stderr


def each(line, before="", encoding="utf-8"):
    return lambda rows: (before + "".join(line.format(*row) for row in rows)).encode(encoding)


SAVED = {
    "CRLF and a byte-order mark": each("{0}\t{2}\r\n", encoding="utf-8-sig"),
    "UTF-16": each("{0}\t{2}\r\n", encoding="utf-16"),
    "CR": each("{0}\t{2}\r"),
    "blank lines and trailing space": each("{0}\t{2} \t\n \n\t\n"),
    "a comment and a heading": each("{0}\t{2}\n", "# seen on Monday\nKey\tAddress\n"),
    "lookup's columns": each("{0}\t{1}\t{2}\n"),
    "lookup's replicas": each("{0}\t{1}\t{2}\tother\tother.example:1\n"),
    "names": each("{0}\t{1}\n"),
    "commas and quotes": each('"{0}","{2}"\n'),
    "semicolons": each('"{0}";{2}\n'),
    "spaces": each("{0}   {2}\n"),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(ringd, tmp_path, form):
    keys = ["two words", "a,b;c", "tab\tinside", *KEYS[:50], "é"]
    printed = observe(ringd, tmp_path, keys, nodes=nodes(7)).read_text()
    rows = [line.rsplit("\t", 2) for line in printed.splitlines()]
    file = write_ring(tmp_path / "r.yaml", nodes=nodes(7))
    owners = tmp_path / "saved"
    owners.write_bytes(SAVED[form](rows))
    assert report("verify", file, "--expect", owners)["keyCount"] == len(keys)
    wrong = write_ring(file, profile="modulo", nodes=nodes(7))
    clean = failure(wrong, tmp_path / "owners.tsv")
    assert failure(wrong, owners)["differingCount"] == clean["differingCount"]


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "has no keys"),
        ("key\taddress\n", "has no keys"),
        ("a\tx\nb\nc\tx\n", "owners.tsv:2: expected key TAB address"),
        ("a\tn\tx\nb\tn\tx\nc\tx\n", "owners.tsv:3: expected key TAB name TAB address"),
        ("a\t1\t2\t3\n", "has 4 columns"),
        ("n0.example:6379\ta\nn1.example:6379\tb\n", "is each line key TAB address?"),
        ("k" * 65537 + "\tx\n", "owners.tsv:1: the key is past the limit"),
    ],
    ids=range(7),
)
def test_bad_files(tmp_path, text, message):
    (tmp_path / "owners.tsv").write_text(text)
    file = write_ring(tmp_path / "r.yaml", nodes=nodes(2))
    assert message in ringctl("verify", file, "--expect", tmp_path / "owners.tsv", status=1).stderr


@pytest.mark.parametrize(
    "text, count, warning",
    [
        ("a,host\nmonkey,host\nkey:1,host\n", 3, None),
        ("monkey,host\na,host\n", 2, None),
        ("monkey,host\n", 1, "owners.csv:1: this may be a heading or a key, and is read as a key"),
        ("Cache key,Server\na,host\nCache key,Server\nb,host\n", 2, None),
        ("key,host\na,host\n", 1, "is read as a heading"),
        ("a,host\nb\rc,host\n", 2, "owners.csv:2: other lines end in LF"),
    ],
    ids=range(6),
)
def test_a_row_is_dropped_only_as_a_heading_and_doubt_is_said(tmp_path, text, count, warning):
    (tmp_path / "owners.csv").write_bytes(text.encode())
    file = write_ring(tmp_path / "r.yaml", nodes=[{"name": "host", "address": "a.example:1"}])
    done = ringctl("verify", file, "--expect", tmp_path / "owners.csv", "--json")
    assert json.loads(done.stdout)["keyCount"] == count
    assert (warning in done.stderr) if warning else ("owners.csv:" not in done.stderr)
