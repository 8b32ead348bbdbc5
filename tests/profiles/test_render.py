"""ringctl render: each real client, given the result, agrees with the ring."""

import json
import tempfile

import pytest
import yaml

from harness.adopting import (
    addresses_of,
    bare,
    imported,
    manual_snippet,
    session_keys,
    sessions_stored_by_php,
    sign_keys,
    signatures,
    stored_by_php,
)
from harness.old_clients import Nginx, Twemproxy, has_ipv6, php, twemproxy_accepts
from harness.process import free_address, free_port
from harness.ringd import nodes, ringctl

KEYS = [f"key{i}" for i in range(150)]


def render_file(ring, target, *flags, **options):
    """With no server."""
    file = json.dumps({"rings": [{"name": "r", **ring}]})
    return ringctl("render", "-", "--to", target, *flags, input=file, **options)


def owners(ringd, keys=KEYS):
    return [bare(address) for address in addresses_of(ringd, "r", keys)]


def apply_fleet(ringd, fleet, profile, weights, socket_forms=("{}", "{}:0"), **fields):
    forms = iter(["unix://{}:0"] * 2 if profile.startswith("php-") else socket_forms)
    addresses = [next(forms).format(s.path) if s.path else s.address for s in fleet]
    listed = [
        {"name": f"n{i}", "address": address, "weight": weight}
        for i, (address, weight) in enumerate(zip(addresses, weights))
    ]
    ringd.apply({"name": "r", "profile": profile, "nodes": listed, **fields})


@pytest.mark.parametrize(
    "profile, options, weights",
    [
        ("libmemcached-modula", {"hash": "murmur2"}, [1] * 6),
        ("libmemcached-consistent", {}, [1] * 6),
        # The ring stays weighted while its only heavy node is away.
        ("libmemcached-consistent", {"hash": "fnv1a-32-signed"}, [1, 4, 1, 1, 1, 1]),
        ("libmemcached-ketama", {}, [1, 2, 3, 4, 5, 6]),
        ("php-memcache-standard", {"hash": "fnv1a-32-signed"}, [1, 2, 3, 4, 5, 6]),
        ("php-memcache-consistent", {}, [1, 2, 3, 4, 5, 6]),
    ],
)
def test_php(ringd, tmp_path, memcached_fleet, profile, options, weights):
    apply_fleet(ringd, memcached_fleet, profile, weights, options=options)
    file = tmp_path / "cache.php"
    setup = manual_snippet("$client = require").replace("/etc/app/cache.php", str(file))
    ringd.ctl("render", "r", "--to", "php", "--out", file)
    assert stored_by_php(setup, memcached_fleet, KEYS) == owners(ringd)

    ringd.ctl("node", "down", "r", "n1")
    ringd.ctl("node", "drain", "r", "n2")
    ringd.ctl("render", "r", "--to", "php", "--out", file, "--persistent")
    # The second time, a persistent client must not get its servers again.
    assert stored_by_php(setup + setup, memcached_fleet, KEYS) == owners(ringd)


@pytest.mark.parametrize(
    "profile, heaviest",
    [
        ("libmemcached-modula", 1),
        ("libmemcached-consistent", 1),
        ("libmemcached-ketama", 4),
        ("php-memcache-consistent", 4),
    ],
)
def test_php_ini(ringd, tmp_path, memcached_fleet, profile, heaviest):
    apply_fleet(ringd, memcached_fleet, profile, [1, heaviest] * 3, socket_forms=["{}:0"] * 2)
    ringd.ctl("render", "r", "--to", "php-ini", "--out", tmp_path / "php.ini")
    expected = owners(ringd, session_keys(profile, KEYS))
    assert sessions_stored_by_php(tmp_path / "php.ini", memcached_fleet, KEYS) == expected


def test_addresses_stay_text_in_php(tmp_path):
    hosts = ["a'.exit(3).'", "b\\", "c\\'", '?>${x}"', "é*/"]
    ring = {"profile": "libmemcached-ketama", "nodes": [{"address": f"{h}:1"} for h in hosts]}
    render_file(ring, "php", "--out", tmp_path / "r.php")
    listed = php(f"echo json_encode((require '{tmp_path}/r.php')->getServerList());")
    assert [server["host"] for server in listed] == hosts


@pytest.mark.parametrize("profile", ["twemproxy-ketama", "twemproxy-modula"])
def test_twemproxy(ringd, tmp_path, keep, redis_fleet, profile):
    keys = [*KEYS, *(f"x{{{i}}}" for i in range(500))]
    sign_keys(redis_fleet, keys)
    names = ['"q"', "a:", "#b", "c\\n", "é\u2028\u0085😀", "null", "*d", "gone"]
    listed = [{"address": server.address, "weight": 2} for server in redis_fleet]
    listed += [{"name": n, "address": s.address} for n, s in zip(names, redis_fleet * 2)]
    options = {"hash": "jenkins", "hash_tag": "{}"}
    ringd.apply({"name": "r", "profile": profile, "options": options, "nodes": listed})
    ringd.ctl("node", "down", "r", "gone")
    listen, file = free_address(), tmp_path / "pools.yml"
    ringd.ctl("render", "r", "--to", "twemproxy", "--listen", listen, "--redis", "--out", file)
    keep(Twemproxy(file, listen))
    assert signatures(listen, keys) == owners(ringd, keys)


TEMPLATE = """\
# Both pools.
cache:
    listen: 127.0.0.1:22121
    servers:
    - 127.0.0.1:1:1
    # Gone since spring.
    - 127.0.0.1:2:1

    redis: true   # Not memcached.
    hash_tag: "{}"
    redis_auth: 'hunter2 #1'
    hash: md5

# Not ours.
other:
  listen: 127.0.0.1:22122
  distribution: random
  servers:
   - 127.0.0.1:3:1
"""


def test_a_template_keeps_all_but_the_pools_placement(tmp_path):
    ring = {"profile": "twemproxy-ketama", "failover": "none", "nodes": nodes(2, weight=1)}
    template, out = tmp_path / "template.yml", tmp_path / "out.yml"
    template.write_bytes(TEMPLATE.replace("\n", "\r\n").encode())
    flags = ["--template", template, "--name", "cache"]
    done = render_file(ring, "twemproxy", *flags, status=1)
    assert "give --out FILE" in done.stderr and "hunter2" not in done.stdout + done.stderr

    render_file(ring, "twemproxy", *flags, "--out", out)
    text = out.read_text()
    assert out.stat().st_mode & 0o777 == 0o600
    assert twemproxy_accepts(out)
    assert "    redis: true   # Not memcached.\n    redis_auth: 'hunter2 #1'\n" in text
    assert text.startswith(TEMPLATE[:45]) and text.endswith(TEMPLATE[TEMPLATE.index("\n# Not o") :])
    assert imported("twemproxy", text, "--pool", "cache") == [
        {"name": "cache", "options": {"hash": "fnv1a-64-signed"}, **ring}
    ]

    render_file(ring, "twemproxy", "--template", out, "--name", "cache", "--out", out)
    assert out.read_text() == text
    assert 'no pool "r"' in render_file(ring, "twemproxy", *flags[:2], status=1).stderr


def test_nginx(ringd, tmp_path, keep):
    folder = keep(tempfile.TemporaryDirectory())
    addresses = [free_address() for _ in range(3)]
    addresses += [f'{folder}/a "b";{{.sock', f"unix:{folder}/c\\n.sock"]
    addresses += [f"[::1]:{free_port()}"] if has_ipv6() else []
    listed = [{"address": address, "weight": 1 + i % 3} for i, address in enumerate(addresses)]
    ringd.apply({"name": "r", "profile": "nginx-consistent", "nodes": listed})
    paths = [f"/page/{i}?q={i}" for i in range(300)]
    for drained in ([], addresses[1:3]):
        for address in drained:
            ringd.ctl("node", "drain", "r", address)
        ringd.ctl("render", "r", "--to", "nginx", "--out", tmp_path / "r.conf")
        with Nginx(tmp_path, tmp_path / "r.conf", "r", addresses) as nginx:
            assert nginx.owners(paths) == addresses_of(ringd, "r", paths)


def test_nginx_options():
    ring = {"profile": "nginx-consistent", "failover": "none", "nodes": nodes(1)}
    text = render_file(ring, "nginx", "--name", "web", "--key", "${host} $uri").stdout
    assert text.splitlines()[1:] == [
        "upstream web {",
        '    hash "${host} $uri" consistent;',
        "    server n0.example:6379 weight=1 max_fails=0;",
        "}",
    ]


def test_json(ringd):
    listed = [{"name": 'a"\\é', "address": "h:1", "weight": 2}, {"address": "/s"}, *nodes(1)]
    ringd.apply({"name": "r", "profile": "twemproxy-ketama", "nodes": listed})
    ringd.ctl("node", "down", "r", "n0")
    assert json.loads(ringd.ctl("render", "r", "--to", "json").stdout) == {
        "ring": "r",
        "profile": "twemproxy-ketama",
        "options": {"hash": "fnv1a-64-signed"},
        "failover": "next",
        "servers": [{**listed[0], "host": "h", "port": 1}, {"address": "/s", "weight": 1}],
    }


def test_what_was_imported_is_rendered_as_it_was():
    pool = {"listen": "127.0.0.1:22121", "redis": False, "hash": "crc16", "hash_tag": "::"}
    pool |= {
        "distribution": "modula",
        "auto_eject_hosts": False,
        "servers": ["::1:11211:3", "h:1:1 n"],
    }
    (ring,) = imported("twemproxy", yaml.safe_dump({"r": pool}))
    assert yaml.safe_load(render_file(ring, "twemproxy").stdout) == {"r": pool}


def one(address, **fields):
    return {"nodes": [{"address": address, **fields}]}


@pytest.mark.parametrize(
    "target, profile, fields, reason",
    [
        *((t, "balanced", {}, "remembers") for t in ("php", "twemproxy", "nginx", "json")),
        ("php", "twemproxy-ketama", {}, "its profile is twemproxy-ketama"),
        ("php", "libmemcached-ketama", {"options": {"hash_tag": "{}"}}, "hash_tag"),
        ("php", "libmemcached-modula", {"options": {"hash": "crc32"}}, "hash crc32"),
        ("php", "libmemcached-ketama", {"nodes": nodes(101)}, "more than 100"),
        ("php", "libmemcached-ketama", one("h:011211"), '"h:011211"'),
        ("php", "php-memcache-consistent", one("/run/a.sock"), "unix:///PATH:0"),
        ("php", "php-memcache-standard", {"options": {"max_failover_attempts": 0}}, "is 0"),
        ("php-ini", "libmemcached-modula", {"options": {"hash": "md5"}}, "session handler"),
        ("php-ini", "libmemcached-ketama", one('a"${x}:1'), "cannot carry"),
        ("twemproxy", "twemproxy-ketama", {"options": {"hash": "rs"}}, "hash rs"),
        ("twemproxy", "twemproxy-ketama", one("h:1", name="shard one"), "a space in its name"),
        ("twemproxy", "twemproxy-ketama", one("h"), "HOST:PORT"),
        ("twemproxy", "twemproxy-ketama", one("h:011211"), "places keys elsewhere"),
        ("twemproxy", "twemproxy-ketama", {"nodes": []}, "no live node"),
        ("nginx", "nginx-consistent", one("h:1; include /x"), "nginx takes HOST"),
        ("nginx", "nginx-consistent", {"name": "a:1"}, "--name"),
        ("nginx", "nginx-consistent", {"nodes": nodes(2, address="h:1")}, "address of another"),
    ],
)
def test_a_ring_that_the_target_cannot_reproduce(target, profile, fields, reason):
    done = render_file({"profile": profile, "nodes": nodes(3), **fields}, target, status=1)
    assert done.stdout == "" and "cannot render ring" in done.stderr and reason in done.stderr


@pytest.mark.parametrize(
    "target, profile, failover, verb, reason",
    [
        ("twemproxy", "twemproxy-ketama", "none", "down", "holds on to its keys"),
        ("php", "php-memcache-standard", "none", "drain", "passes over no server"),
        ("php-ini", "php-memcache-standard", "next", "down", "cannot say"),
        ("json", "libketama", "next", "drain", "keeps its place"),
    ],
)
def test_a_state_that_the_target_cannot_express(ringd, target, profile, failover, verb, reason):
    ringd.apply({"name": "r", "profile": profile, "failover": failover, "nodes": nodes(3)})
    ringd.ctl("render", "r", "--to", target)
    ringd.ctl("node", verb, "r", "n1")
    message = ringd.ctl("render", "r", "--to", target, status=1).stderr
    assert 'node "n1"' in message and reason in message


@pytest.mark.parametrize(
    "target, flags, message",
    [
        ("perl", [], "must be one of php"),
        ("php", ["--redis"], "does not go with --to php"),
        ("twemproxy", ["--watch"], "need --out"),
        ("twemproxy", ["--exec", "true"], "need --out"),
        ("twemproxy", ["--listen", "22121"], "HOST:PORT"),
        ("twemproxy", ["--watch", "--out", "unused"], "not a ring file"),
    ],
)
def test_wrong_usage(target, flags, message):
    ring = {"profile": "twemproxy-ketama", "nodes": nodes(1)}
    assert message in render_file(ring, target, *flags, status=2).stderr
