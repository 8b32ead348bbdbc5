"""The ring "r" with quick health checks, and the values on its servers."""

from harness.caches import Redis
from harness.process import wait_until
from harness.ringd import nodes_at

QUICK = {"interval": "200ms", "fall": 3, "rise": 1}
KEYS = [f"é%20*{i}" for i in range(1500)]


def ring_of(servers, check, **settings):
    listed = nodes_at(server.address for server in servers)
    health = {"check": check, **QUICK, **settings.pop("health", {})}
    return {"name": "r", "health": health, "nodes": listed, **settings}


def flushed_ring_of(servers, check="redis", **settings):
    """Slow to take a node down, so that a busy machine gets none emptied."""
    health = {"fall": 10, **settings.pop("health", {})}
    return ring_of(servers, check, rejoin="flush", health=health, **settings)


def await_failed(ringd, expected):
    def failed():
        return {n.name for n in ringd.api.GetRing(name="r").ring.nodes if n.status.check_failed}

    wait_until(lambda: failed() == expected)


def settle(ringd):
    wait_until(lambda: ringd.is_settled("r"))


def put(server, keys, value):
    if isinstance(server, Redis):
        server.pipeline([("SET", key, value) for key in keys])
    else:
        server.command("\r\n".join(f"set {key} 0 0 1 noreply\r\n{value}" for key in keys))


def held(server):
    if isinstance(server, Redis):
        return {key.decode() for key in server.keys()}
    reply = server.command("get " + " ".join(KEYS))
    return {line.split()[1] for line in reply.splitlines() if line.startswith("VALUE")}


def shares_of(ringd, servers):
    """For the servers of n0, n1, ..., which of KEYS each owns."""
    owners = list(zip(KEYS, ringd.owners("r", KEYS)))
    return [{key for key, owner in owners if owner == f"n{i}"} for i in range(len(servers))]


def write_all(ringd, servers, value):
    """Stores a digit under each of KEYS at its owner, and returns the shares."""
    shares = shares_of(ringd, servers)
    for server, share in zip(servers, shares):
        if share:
            put(server, share, value)
    return shares


def drain_and_return(ringd, servers):
    """Leaves stale values on n0 and on its stand-ins, and returns the shares."""
    homes = write_all(ringd, servers, 1)
    ringd.ctl("node", "drain", "r", "n0")
    write_all(ringd, servers, 2)
    ringd.ctl("node", "undrain", "r", "n0")
    return homes
