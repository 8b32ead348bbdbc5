"""Seeded random set-ups, given both to the real program and to `ringctl import`."""

import json
import random

import pytest

from harness.adopting import (
    addresses_of,
    bare,
    imported,
    manual_snippet,
    sign_keys,
    signatures,
    stored_by_php,
)
from harness.old_clients import Twemproxy, php
from harness.process import free_address

TWEMPROXY_HASHES = "one_at_a_time md5 crc16 crc32 crc32a fnv1_64 fnv1a_64 fnv1_32 fnv1a_32".split()
TWEMPROXY_HASHES += ["hsieh", "murmur", "jenkins"]


def random_keys(rng, count, letters="abcxyz019:_{}$éß漢😀"):
    return sorted({"".join(rng.choices(letters, k=rng.randint(1, 40))) for _ in range(count)})


def random_weights(rng, count):
    most = rng.choice([1, 1, 3, 100, 5000])
    return [rng.randint(1, most) for _ in range(count)]


def random_host(rng):
    """Only text: getServerByKey neither resolves nor dials."""
    number = rng.randrange(1, 250)
    return rng.choice([f"127.0.{number}.1"] * 3 + [f"::{number}", f"[::{number}]", f"/no/{number}"])


@pytest.mark.parametrize("distribution", ["modula", "consistent", "late", "ketama"])
def test_libmemcached(ringd, distribution):
    rng = random.Random(distribution)
    keys = random_keys(rng, 500)
    rule = {"modula": {9: 0}, "consistent": {9: 1}, "late": {}, "ketama": {16: 1}}[distribution]
    # The counts at which rounding costs a node a group come first.
    counts = [25, 47, 100, 1] + [rng.randint(2, 100) for _ in range(14)]
    for count, key_hash in zip(counts, [None, 0, 1, 2, 3, 4, 5, 6, 8] * 2):
        given = {
            "servers": [
                [random_host(rng), rng.choice([11211, 11211, 0, rng.randrange(1, 65536)]), weight]
                for weight in random_weights(rng, count)
            ],
            "before": {
                **rule,
                **({} if key_hash is None else {2: key_hash}),
                17: rng.randint(0, 2),
            },
            "after": {9: 1} if distribution == "late" else {},
            "keys": keys,
        }
        code = """
            $memcached = new Memcached();
            $memcached->setOption(Memcached::OPT_BINARY_PROTOCOL, true);  // For any byte in a key.
            $memcached->setOptions($given['before']);
            $memcached->addServers($servers = $given['servers']);
            $memcached->setOptions($given['after']);
            foreach ($given['keys'] as $key) {
                $server = $memcached->getServerByKey($key);
                $owners[] = "$server[host]:$server[port]";
            }
            echo '[', json_encode($owners), ',';"""
        expected, dump = php(code + manual_snippet("$options = [];") + "echo ']';", given)
        ringd.apply(*imported("php", json.dumps(dump)))
        assert addresses_of(ringd, "php", keys) == expected, dump


def random_pool(rng, fleet, listen, distribution, key_hash):
    addresses = [bare(server.address) for server in fleet]
    if rng.random() < 0.4:
        servers = [(address, "") for address in rng.sample(addresses, rng.randint(2, len(fleet)))]
    else:
        # Long names reach the cut at 272 bytes: wholly, or within the group's number.
        lengths = rng.choice([[0, 1, 5], [0, 268, 269, 270, 300]])
        count = rng.choice([25, 32, rng.randint(2, 60)])
        servers = [
            (rng.choice(addresses), f" {i:02}" + "n" * rng.choice(lengths)) for i in range(count)
        ]
        rng.shuffle(servers)
    tag = rng.choice(["", '  hash_tag: "{}"\n', '  hash_tag: "$$"\n'])
    text = f"  listen: {listen}\n  redis: true\n  distribution: {distribution}\n{tag}"
    text += f"  hash: {key_hash}\n  servers:\n"
    for (address, name), weight in zip(servers, random_weights(rng, len(servers))):
        text += f"   - {address}:{weight}{name}\n"
    return text


@pytest.mark.parametrize("distribution", ["ketama", "modula"])
def test_twemproxy(ringd, tmp_path, keep, redis_fleet, distribution):
    rng = random.Random(distribution)
    keys = ["", "{}", "a b", "k" * 1000, *random_keys(rng, 600)]
    sign_keys(redis_fleet, keys)
    pools = {f"p{i}": free_address() for i in range(2 * len(TWEMPROXY_HASHES))}
    text = "".join(
        f"{name}:\n" + random_pool(rng, redis_fleet, listen, distribution, key_hash)
        for (name, listen), key_hash in zip(pools.items(), TWEMPROXY_HASHES * 2)
    )
    (tmp_path / "pools.yml").write_text(text)
    keep(Twemproxy(tmp_path / "pools.yml", *pools.values()))
    rings = imported("twemproxy", text)
    ringd.apply(*rings)
    for ring, listen in zip(rings, pools.values(), strict=True):
        assert addresses_of(ringd, ring["name"], keys) == signatures(listen, keys), ring


@pytest.mark.parametrize("strategy", ["standard", "consistent"])
@pytest.mark.parametrize("function", ["crc32", "fnv"])
def test_php_memcache_and_its_cleaning_of_keys(
    ringd, tmp_path, memcached_fleet, strategy, function
):
    rng = random.Random(strategy + function)
    keys = [f"{i} {key}" for i, key in enumerate(random_keys(rng, 150, "ab \t\n\x01!é"))]
    keys += ["k25", *(f"{i}".ljust(245 + i, "x") for i in range(30))]
    settings = f"memcache.hash_strategy = {strategy}\nmemcache.hash_function = {function}\n"
    (tmp_path / "php.ini").write_text(settings)
    setup, urls = "$client = new Memcache();", []
    for server in rng.sample(memcached_fleet, len(memcached_fleet)):
        weight = rng.randint(1, 9)
        host = f"unix://{server.path}" if server.path else server.address.rpartition(":")[0]
        setup += f"$client->addServer('{host}', {server.port}, false, {weight});"
        urls.append(f"{host}:{server.port}?weight={weight}")
    ringd.apply(*imported("php", settings, "--servers", ",".join(urls)))
    expected = stored_by_php(setup, memcached_fleet, keys, tmp_path / "php.ini")
    assert [bare(address) for address in addresses_of(ringd, "php", keys)] == expected
