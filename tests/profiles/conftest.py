import contextlib
import tempfile

import pytest

from harness.caches import Memcached, Redis
from harness.old_clients import has_ipv6


@contextlib.contextmanager
def fleet(kind):
    """Three servers on IPv4, then two on sockets, then one on IPv6 if loopback has it."""
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        places = [{}, {}, {}, {"path": f"{folder}/a.sock"}, {"path": f"{folder}/b.sock"}]
        places += [{"host": "::1"}] if has_ipv6() else []
        yield [stack.enter_context(kind(**place)) for place in places]


@pytest.fixture(scope="module")
def redis_fleet():
    with fleet(Redis) as servers:
        yield servers


@pytest.fixture(scope="module")
def memcached_fleet():
    with fleet(Memcached) as servers:
        yield servers
