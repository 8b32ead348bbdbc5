"""Keeps a node in its ring, under a lease."""

import contextlib
import logging
import secrets
import threading
from typing import Optional

from . import _fork
from ._connection import Connection
from ._errors import ClosedError, Error, ForkError, LeaseLostError, RingNotFoundError
from ._errors import UnavailableError
from ._messages import Message, make, seconds_of
from ._settings import Settings

_LOG = logging.getLogger("ringd")

# Leaves time to find out that a server is silent, and to renew on another.
_RENEWALS_IN_A_TERM = 4
_RELEASE_TIMEOUT = 2.0


class Registration:
    """Get one from `Client.register`. A thread renews it until it is closed or the program ends."""

    def __init__(self, settings: Settings, request: Message, timeout: float) -> None:
        self._connection = Connection(settings)
        self._request = request
        self._name: str = request.node.name or request.node.address
        self._error: Optional[Error] = None
        self._is_held_here = True
        self._closed = threading.Event()
        try:
            self._register(timeout)
        except BaseException:
            self._connection.close()
            raise
        self._thread = threading.Thread(target=self._run, name="ringd lease", daemon=True)
        self._thread.start()
        _fork.tell_after_fork(self, Registration._after_fork)
        _fork.at_exit(self, Registration.close)

    @property
    def error(self) -> Optional[Error]:
        """None while renewals work. LeaseLostError, for good, once another holder has the name."""
        return self._error

    def close(self) -> None:
        """Releases the lease, which marks the node down."""
        if not self._is_held_here or self._closed.is_set():
            return
        self._closed.set()
        self._connection.close()
        self._thread.join()
        self._error = ClosedError(f"the registration of {self._name} is closed")
        # If this fails, the lease still runs out.
        with contextlib.closing(self._connection.another()) as last, contextlib.suppress(Error):
            last.call(self._naming("ReleaseLeaseRequest"), _RELEASE_TIMEOUT)

    def __enter__(self) -> "Registration":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _after_fork(self) -> None:
        # A worker that ends must not take its parent's node down.
        self._is_held_here = False
        self._error = ForkError(
            f"the lease of {self._name} stays with the parent process: register after the fork"
        )

    def _naming(self, kind: str) -> Message:
        return make(kind, ring=self._request.ring, node=self._name, lease_id=self._lease.id)

    def _register(self, timeout: float) -> None:
        self._request.request_id = self._request.request_id or secrets.token_hex(16)
        try:
            self._lease = self._connection.call(self._request, timeout).lease
        except Error as error:
            # After an outage the registration may have been made, so the retry must be the same.
            if not isinstance(error, UnavailableError):
                self._request.request_id = ""
            raise
        self._request.request_id = ""

    def _renew(self, term: float) -> None:
        if not self._request.request_id:
            # NOT_FOUND also means that the lease has ended.
            with contextlib.suppress(RingNotFoundError):
                self._connection.call(self._naming("RenewLeaseRequest"), term / _RENEWALS_IN_A_TERM)
                return
        self._register(term)

    def _run(self) -> None:
        while not isinstance(self._error, LeaseLostError):
            term = seconds_of(self._lease.ttl)
            pause = term / _RENEWALS_IN_A_TERM
            if self._closed.wait(min(pause / 2, 1) if self._error else pause):
                return
            try:
                self._renew(term)
                self._error = None
            except Error as error:
                if not (isinstance(self._error, type(error)) or self._closed.is_set()):
                    _LOG.warning("the lease of %s was not renewed: %s", self._name, error)
                self._error = error
