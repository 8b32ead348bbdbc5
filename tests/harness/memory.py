"""How far a server's memory rises."""

import contextlib
import re
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def few_arenas(monkeypatch):
    """malloc keeps freed memory in up to eight arenas for each core, which differs by machine."""
    monkeypatch.setenv("MALLOC_ARENA_MAX", "2")


def peak_mb(server):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s+(\d+) kB", status)[1]) * 1024 / 1e6


@contextlib.contextmanager
def rise_under(server, mb):
    """Expects the server's resident memory never to rise by this much within the block."""
    # This sets the peak back to the present size.
    Path(f"/proc/{server.process.pid}/clear_refs").write_text("5")
    before = peak_mb(server)
    yield
    assert peak_mb(server) - before < mb
