"""ringctl import --from twemproxy. test_differential.py checks the rings against real traffic."""

import json

import pytest

from harness.adopting import as_people_save_it, imported, refusal, run_import
from harness.old_clients import twemproxy_accepts

TWO_POOLS = """\
alpha:
  listen: 127.0.0.1:22121
  hash: murmur  # As the last team had it.
  hash_tag: "{}"
  distribution: modula
  auto_eject_hosts: true
  redis: true
  redis_auth: hunter2
  server_retry_timeout: 2000
  servers:
   - 127.0.0.1:6379:1 one
   - 127.0.0.1:6380:3 two
# The old pool.
beta:
  listen: 127.0.0.1:22122
  servers:
   - 127.0.0.1:11211:1
"""


def pool(*servers, settings=""):
    listed = "".join(f"   - {server}\n" for server in servers or ["127.0.0.1:6379:1"])
    return f"p:\n  listen: 127.0.0.1:22121\n{settings}  servers:\n{listed}"


@pytest.fixture
def original_takes(tmp_path):
    def takes(text):
        (tmp_path / "pools.yml").write_text(text)
        return twemproxy_accepts(tmp_path / "pools.yml")

    return takes


def test_each_pool_becomes_a_ring(original_takes):
    assert original_takes(TWO_POOLS)
    assert imported("twemproxy", TWO_POOLS) == [
        {
            "name": "alpha",
            "profile": "twemproxy-modula",
            "options": {"hash": "murmur2", "hash_tag": "{}"},
            "failover": "next",
            "nodes": [
                {"name": "one", "address": "127.0.0.1:6379", "weight": 1},
                {"name": "two", "address": "127.0.0.1:6380", "weight": 3},
            ],
        },
        {
            "name": "beta",
            "profile": "twemproxy-ketama",
            "options": {"hash": "fnv1a-64-signed"},
            "failover": "none",
            "nodes": [{"address": "127.0.0.1:11211", "weight": 1}],
        },
    ]
    as_json = run_import("twemproxy", TWO_POOLS, "--json").stdout
    assert json.loads(as_json)["rings"] == imported("twemproxy", TWO_POOLS)


def test_how_the_file_was_saved_makes_no_difference():
    for variant in as_people_save_it(TWO_POOLS):
        assert imported("twemproxy", variant) == imported("twemproxy", TWO_POOLS)


@pytest.mark.parametrize(
    "line, node",
    [
        ("::1:6379:2", {"address": "::1:6379", "weight": 2}),
        ("/run/a.sock:2", {"address": "/run/a.sock", "weight": 2}),
        ("/run/a b.sock:1 n", {"name": "n", "address": "/run/a b.sock", "weight": 1}),
        ("127.0.0.1:6379:01 a:b", {"name": "a:b", "address": "127.0.0.1:6379", "weight": 1}),
        ("127.0.0.1:011211:1", {"address": "127.0.0.1:11211", "weight": 1}),
        ("127.0.0.1:6379:1 no # why", {"name": "no", "address": "127.0.0.1:6379", "weight": 1}),
    ],
)
def test_server_lines(original_takes, line, node):
    assert original_takes(pool(line))
    assert imported("twemproxy", pool(line))[0]["nodes"] == [node]


@pytest.mark.parametrize(
    "text, line, cause",
    [
        (pool("127.0.0.1:6379:1 shard one"), 4, "a name can hold no space"),
        (pool("127.0.0.1:6379"), 4, "HOST:PORT:WEIGHT"),
        (pool("127.0.0.1:6379: 1"), 4, "no space after a colon"),
        (pool("127.0.0.1:6379:0"), 4, "weight"),
        (pool("127.0.0.1:70000:1"), 4, "port"),
        (pool("/run/a:b.sock:1"), 4, "/PATH:WEIGHT"),
        (pool("127.0.0.1:1:1 a", "127.0.0.1:2:1 a"), 5, 'go by "a"'),
        (pool("127.0.0.1:11211:1", "127.0.0.1:2:1 127.0.0.1"), 5, "two servers"),
        (pool(settings="  distribution: range\n"), 3, 'distribution "range"'),
        (pool(settings="  hash: MD5\n"), 3, 'hash "MD5"'),
        (pool(settings="  auto_eject_hosts: True\n"), 3, "lower case"),
        (pool(settings="  hash_tag: {}\n"), 3, "in quotes"),
        (pool(settings="  hash_seed: 7\n"), 3, '"hash_seed"'),
        (pool(settings="  hash: md5\n  hash: md5\n"), 4, "twice"),
        (pool().replace("listen: ", "listen:"), 2, "listen needs a space after its colon"),
        (pool().replace("  servers", "\tservers"), 3, "tabs"),
        ("p:\n  listen: 127.0.0.1:22121\n", 1, "no server"),
        ("", 1, "no pool"),
    ],
)
def test_what_twemproxy_refuses_is_refused_with_line_and_cause(original_takes, text, line, cause):
    assert not original_takes(text)
    message = refusal("twemproxy", text)
    assert f"(standard input):{line}: " in message and cause in message


def test_a_pool_that_cannot_be_a_ring_does_not_block_the_others():
    text = TWO_POOLS.replace("modula", "random").replace("beta", "old cache")
    assert 'distribution "random" cannot be reproduced' in refusal("twemproxy", text)
    message = refusal("twemproxy", text, "--pool", "old cache")
    assert ":14: a ring cannot be named as this pool" in message and "--name" in message
    rings = imported("twemproxy", text, "--pool", "old cache", "--name", "old")
    assert [ring["name"] for ring in rings] == ["old"]
    assert 'only "alpha", "old cache"' in refusal("twemproxy", text, "--pool", "gamma")
    run_import("twemproxy", TWO_POOLS, "--name", "both", status=2)


@pytest.mark.parametrize(
    "settings",
    [
        "  redis_auth: hunter2\n  distribution: range\n",
        "  redis_auth:hunter2\n",
        "  redis_auth hunter2\n",
        "  redis_auth=hunter2\n",
        "  REDIS_AUTH: hunter2\n",
        '  redis_auth: "hunter2\n',
        "  redis_auth: *hunter2\n",
        "  redis_auth: {hunter2: 1, hunter2: 2}\n",
        "  redis_auth:\n    hunter2: [\n",
        "  redis_auth: hunter2\n  redis_auth: hunter2\n",
        "  hash: md5\n    redis_auth: hunter2\n",
        "  hash: md5 redis_auth hunter2\n",
        "redis_auth: hunter2\n",
        "  servers:\n  - redis_auth:hunter2\nq:\n",
    ],
)
def test_the_password_appears_nowhere(settings):
    done = run_import("twemproxy", pool(settings=settings), status=None)
    assert done.returncode in (0, 1) and done.stdout + done.stderr
    assert "hunter2" not in done.stdout + done.stderr


def test_the_rings_warnings_are_printed():
    done = run_import("twemproxy", pool(settings="  hash: crc32\n"))
    assert "warning: (standard input):1: " in done.stderr and "one node" in done.stderr
