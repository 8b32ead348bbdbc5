"""The cache-aside example in Node, over real Redis."""

import subprocess

from harness.caches import Redis
from harness.node import node
from harness.process import ROOT, Process, wait_until

KEYS = [f"user:{i}" for i in range(200)]


def test_it_serves_while_a_node_is_added_and_another_is_killed(ringd, keep):
    caches = {name: keep(Redis()) for name in "abcd"}
    members = [{"name": name, "address": caches[name].address} for name in "abc"]
    health = {"check": "redis", "interval": "200ms"}
    ringd.apply({"name": "r", "nodes": members, "health": health})
    script = ROOT / "examples/cache_aside_redis.mjs"
    example = keep(Process(node(), script, ringd.address, "r", stdin=subprocess.PIPE))

    def ask(pattern):
        done = example.stdout.count("\n")
        example.popen.stdin.write("".join(f"{pattern}\n".format(key) for key in KEYS).encode())
        example.popen.stdin.flush()
        example.wait_for(lambda: example.stdout.count("\n") == done + len(KEYS), timeout=60)
        return example.stdout.splitlines()[done:]

    def misses():
        """Reads every key, all of which must have the right value."""
        answers = [answer.split(" ", 1) for answer in ask("get {}")]
        assert [value for _, value in answers] == [f"value of {key}" for key in KEYS]
        return {key for key, (how, _) in zip(KEYS, answers) if how == "miss"}

    def keys_of(name):
        return {key for key, owner in zip(KEYS, ringd.owners("r", KEYS)) if owner == name}

    assert set(ask("set {0} value of {0}")) == {"stored"}
    assert misses() == set()
    assert {key.decode() for key in caches["a"].keys()} == keys_of("a")
    assert 0 < caches["a"].command("TTL", min(keys_of("a"))) <= 60

    ringd.ctl("node", "add", "r", caches["d"].address, "--name", "d", "--wait")
    assert misses() == keys_of("d") != set()

    orphans = keys_of("b")
    caches["b"].kill()
    assert misses() == orphans
    wait_until(lambda: not misses())
    assert keys_of("b") == set()

    assert set(ask("delete {}")) == {"deleted"}
    assert set(ask("get {}")) == {"absent"}
    example.popen.stdin.close()
    assert example.popen.wait(30) == 0, example.stderr
