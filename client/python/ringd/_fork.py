"""Carries rings across a fork, as under `gunicorn --preload`.

gRPC's threads do not survive a fork, and a child that uses what they left hangs. gRPC does end them
when its last channel is gone. So before a fork all links are closed and new ones held back, and
after it parent and child each connect again and resume. If the threads go on, because the program
has channels of its own, the child gets a ForkError in place of a table that would never change.
"""

import atexit
import contextlib
import glob
import os
import threading
import time
from typing import Any, Callable, Iterator, Optional, TypeVar
from weakref import WeakKeyDictionary

import grpc

from ._errors import ForkError

_T = TypeVar("_T")

# As Linux cuts them.
_GRPC_THREADS = ("grpc_", "event_engine", "lifeguard", "timer_manager", "default-executo")
_PATIENCE = 2.0
_BRIEF_PATIENCE = 0.1

# Old releases keep one epoll set for good, and parent and child would take each other's events.
_KEEPS_EPOLL = tuple(int(part) for part in grpc.__version__.split(".")[:2]) < (1, 62)
_POLLER = "GRPC_POLL_STRATEGY"

_ADVICE = (
    "Use ringd and gRPC only after the fork (with gunicorn, in post_fork or with no --preload)"
)


class _Registry:
    """Calls a method of each object that is still alive, in the order that they came."""

    def __init__(self) -> None:
        self._methods: "WeakKeyDictionary[Any, Callable[[Any], None]]" = WeakKeyDictionary()

    def add(self, member: _T, method: Callable[[_T], None]) -> None:
        self._methods[member] = method

    def call(self) -> None:
        # Unlike items(), this takes its copy in one step, while other threads may be adding.
        for reference in self._methods.keyrefs():
            if (member := reference()) is not None:
                self._methods[member](member)


_before_fork, _after_fork, _at_exit = _Registry(), _Registry(), _Registry()
close_before_fork, tell_after_fork, at_exit = _before_fork.add, _after_fork.add, _at_exit.add


class _Process:
    """What is known of gRPC in this process."""

    def __init__(self) -> None:
        self.refusal: Optional[str] = None
        self.refusal_for_child: Optional[str] = None
        self.has_dialled = False
        self.shares_epoll = False
        self.patience = _PATIENCE
        self.busy_until = 0.0
        self.renew_locks()

    def renew_locks(self) -> None:
        # Held from just before a fork until just after it.
        self.gate = threading.RLock()
        self.first_dial = threading.Lock()
        self.users: set[object] = set()


_process = _Process()


def refusal() -> Optional[ForkError]:
    return ForkError(_process.refusal) if _process.refusal else None


def check() -> None:
    if error := refusal():
        raise error


def expect_grpc_until(moment: float) -> None:
    _process.busy_until = max(_process.busy_until, moment)


@contextlib.contextmanager
def using_grpc() -> Iterator[None]:
    """Holds back a fork, which cuts the wait short by closing the links."""
    check()
    user = object()
    with _process.gate:
        _process.users.add(user)
    try:
        yield
    finally:
        _process.users.discard(user)


@contextlib.contextmanager
def dialling() -> Iterator[None]:
    """gRPC chooses its poller once, for the process's first channel."""
    with _process.first_dial:
        must_choose = _KEEPS_EPOLL and not _process.has_dialled and _POLLER not in os.environ
        if _KEEPS_EPOLL and not _process.has_dialled:
            _process.shares_epoll = _grpc_runs() if must_choose else os.environ[_POLLER] != "poll"
        _process.has_dialled = True
        if must_choose:
            os.environ[_POLLER] = "poll"
        try:
            yield
        finally:
            if must_choose:
                del os.environ[_POLLER]


def _grpc_runs() -> bool:
    for path in glob.glob("/proc/self/task/*/comm"):
        with contextlib.suppress(OSError), open(path, errors="replace") as name:
            if name.read().startswith(_GRPC_THREADS):
                return True
    return False


def _prepare() -> None:
    _process.gate.acquire()
    if _process.refusal:
        return
    _process.refusal_for_child = f"this process was forked before gRPC had stopped. {_ADVICE}"
    start = time.monotonic()
    patience = _process.patience if _process.has_dialled else 0
    while True:
        _before_fork.call()
        # Twice, since a listing of threads can skip some while others end.
        is_busy = bool(_process.users) or _grpc_runs() or _grpc_runs()
        deadline = max(start, _process.busy_until) + (_PATIENCE if _process.users else patience)
        if not is_busy or time.monotonic() >= deadline:
            break
        time.sleep(0.005)
    if _process.has_dialled and not os.path.isdir("/proc/self/task"):
        # There is no telling when the threads have ended.
        time.sleep(_BRIEF_PATIENCE)
    # A program with channels of its own should not pay the whole wait at each fork.
    _process.patience = _BRIEF_PATIENCE if is_busy else _PATIENCE
    if is_busy:
        why = "this process was forked while a gRPC channel that is not ringd's was open"
        _process.refusal_for_child = f"{why}. {_ADVICE}, or close and drop that channel before it"
    elif _process.shares_epoll:
        why = f"this process was forked, and shares the epoll set of grpcio {grpc.__version__}"
        _process.refusal_for_child = f"{why}. {_ADVICE}, or set {_POLLER}=poll"
    else:
        _process.refusal_for_child = None


def _resume_child() -> None:
    _process.refusal = _process.refusal_for_child
    _process.renew_locks()
    _after_fork.call()


def _exit() -> None:
    _at_exit.call()
    # The interpreter must not go while a reader is inside gRPC.
    deadline = time.monotonic() + _BRIEF_PATIENCE
    while _process.users and time.monotonic() < deadline:
        time.sleep(0.002)


atexit.register(_exit)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_prepare,
        after_in_parent=lambda: _process.gate.release(),
        after_in_child=_resume_child,
    )
