"""The standard gRPC health service, spoken in the bytes of its protocol."""

from harness.api import refused

SERVING, NOT_SERVING, SERVICE_UNKNOWN = b"\x08\x01", b"\x08\x02", b"\x08\x03"


def request(service):
    return b"\x0a" + bytes([len(service)]) + service


def watch(ringd, sent):
    return ringd.api.channel.unary_stream("/grpc.health.v1.Health/Watch")(sent, timeout=60)


def test_check_knows_the_server_and_its_services(ringd):
    check = ringd.api.channel.unary_unary("/grpc.health.v1.Health/Check")
    assert check(request(b"")) == SERVING
    for service in (b"Lookup", b"Admin", b"Inspect"):
        assert check(request(b"ringd.v1.%sService" % service)) == SERVING
    with refused("NOT_FOUND"):
        check(request(b"other"))


def test_a_watch_hears_that_the_server_stops(ringd):
    with refused("INTERNAL"):
        next(watch(ringd, b"\xff\xff"))
    known, unknown, left = (watch(ringd, request(name)) for name in (b"", b"other", b""))
    assert [next(known), next(unknown), next(left)] == [SERVING, SERVICE_UNKNOWN, SERVING]
    left.cancel()
    assert ringd.process.stop() == 0
    assert next(known) == NOT_SERVING
    for stream in (known, unknown):
        with refused("UNAVAILABLE", "stopping"):
            next(stream)
