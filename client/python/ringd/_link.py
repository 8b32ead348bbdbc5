"""Calls to one server.

No object of gRPC's gets out of this file, not even in a traceback, since one that is still alive
at a fork keeps gRPC's threads alive too.
"""

import os
import queue
import threading
import time
from typing import Any, Iterator, Union

import grpc

from . import _errors, _fork
from ._errors import Error, UnavailableError
from ._messages import Message, method_of, parse
from ._settings import CONNECT_TIMEOUT, Settings

_ERRORS: dict[str, type[Error]] = {
    "NOT_FOUND": _errors.RingNotFoundError,
    "ABORTED": _errors.LeaseLostError,
    "UNAUTHENTICATED": _errors.UnauthenticatedError,
    "PERMISSION_DENIED": _errors.PermissionDeniedError,
}
# A server that stops cancels the calls that it has not begun.
_OUTAGES = ("UNAVAILABLE", "CANCELLED", "UNKNOWN", "INTERNAL", "UNIMPLEMENTED")
_USUAL_CALL_TIME = 0.5


class SilenceError(UnavailableError):
    """The server neither answered nor refused."""


class HungUpError(UnavailableError):
    """This side closed the link, which says nothing about the server."""


class Link:
    """One channel, which is dialled by its first call."""

    def __init__(self, settings: Settings, address: str) -> None:
        self.has_answered = False
        self.is_closed = False
        self._settings = settings
        self._address = address
        self._pid = os.getpid()
        self._lock = threading.Lock()
        self._channel: Any = None
        self._dialled_at = self._called_at = 0.0
        self._callers: set[int] = set()
        self._metadata: list[tuple[str, str]] = []
        # A stream reads only a little ahead of whoever takes its messages.
        self._room = threading.Semaphore(4)
        _fork.close_before_fork(self, Link._close_for_fork)

    def close(self) -> None:
        # In a child, the locks may be held by threads that are gone.
        if self._pid != os.getpid():
            return
        with self._lock:
            self.is_closed = True
            self._room.release()
            if self._channel is not None:
                self._channel.close()
                self._channel = None
                # An attempt to connect outlives its channel.
                if not self.has_answered:
                    _fork.expect_grpc_until(self._dialled_at + CONNECT_TIMEOUT)

    def _close_for_fork(self) -> None:
        # gRPC is slow to stop, or never does, if a channel is closed under a call that is starting.
        is_idle = self.has_answered and not self._callers
        if is_idle or time.monotonic() > self._called_at + _USUAL_CALL_TIME:
            self.close()

    def _stub(self, kind: str, path: str) -> Any:
        with self._lock:
            if self.is_closed:
                raise ValueError("the channel is closed")
            self._called_at = time.monotonic()
            if self._channel is None:
                self._metadata = self._settings.metadata()
                self._dialled_at = self._called_at
                with _fork.dialling():
                    self._channel = self._settings.dial(self._address)
            return getattr(self._channel, kind)(path)

    def _silence(self, timeout: float) -> Error:
        return SilenceError(f"ringd at {self._address}: no answer in {timeout:.3g} s")

    def _translate(self, error: Any, timeout: float = 0) -> Error:
        # A failed stream raises itself, and so its traceback makes a cycle.
        error.__traceback__ = None
        if isinstance(error, Error):
            return error
        if self.is_closed:
            return HungUpError(f"ringd at {self._address}: the connection was closed")
        if not isinstance(error, grpc.RpcError):
            return _errors.RefusedError(f"ringd at {self._address}: {error}")
        code, details = error.code().name, error.details() or ""
        if code == "DEADLINE_EXCEEDED":
            return self._silence(timeout)
        if code not in _OUTAGES:
            return _ERRORS.get(code, _errors.RefusedError)(details)
        # gRPC wraps the cause of a failed connection in several layers of its own.
        cause = details.rpartition(": ")[2] if details.startswith("failed to connect") else details
        return UnavailableError(f"ringd at {self._address}: {cause}")

    def call(self, request: Message, timeout: float) -> Message:
        path, response_kind = method_of(request)
        with _fork.using_grpc():
            self._callers.add(threading.get_ident())
            try:
                data = self._stub("unary_unary", path)(
                    request.SerializeToString(), timeout=timeout, metadata=self._metadata
                )
            except (grpc.RpcError, ValueError) as error:
                data = self._translate(error, timeout)
            finally:
                self._callers.discard(threading.get_ident())
        if isinstance(data, Error):
            raise data
        self.has_answered = True
        return parse(response_kind, data)

    def stream(self, request: Message, first_timeout: float, max_silence: float) -> Iterator[bytes]:
        """Ends only by raising. A thread reads, since gRPC has no deadline for one message."""
        inbox: "queue.SimpleQueue[Union[bytes, Error]]" = queue.SimpleQueue()
        reader = threading.Thread(target=self._read, args=(request, inbox), daemon=True)
        reader.name = "ringd reader"
        reader.start()
        while True:
            timeout = max_silence if self.has_answered else first_timeout
            try:
                item = inbox.get(timeout=timeout)
            except queue.Empty:
                raise self._silence(timeout) from None
            if isinstance(item, Error):
                raise item
            self.has_answered = True
            self._room.release()
            yield item

    def _read(self, request: Message, inbox: "queue.SimpleQueue[Union[bytes, Error]]") -> None:
        try:
            with _fork.using_grpc():
                try:
                    for data in self._stub("unary_stream", method_of(request)[0])(
                        request.SerializeToString(), metadata=self._metadata
                    ):
                        inbox.put(data)
                        if not self.is_closed:
                            self._room.acquire()
                    inbox.put(UnavailableError(f"ringd at {self._address}: the stream ended"))
                except (grpc.RpcError, ValueError) as error:
                    inbox.put(self._translate(error))
        except Error as error:
            inbox.put(error)
