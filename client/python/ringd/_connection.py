"""Calls to whichever of the servers answers."""

import threading
import time
from typing import Optional

from . import _fork
from ._errors import ClosedError, UnauthenticatedError, UnavailableError
from ._link import HungUpError, Link, SilenceError
from ._messages import Message
from ._settings import Settings


class Connection:
    """Keeps to one server until it fails. Safe across threads and forks."""

    def __init__(self, settings: Settings, server: int = 0) -> None:
        self.settings = settings
        self._server = server
        self._is_closed = False
        self._reset()
        _fork.tell_after_fork(self, Connection._reset)

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._link: Optional[Link] = None

    def another(self) -> "Connection":
        """A new connection that starts with the server that this one has come to."""
        return Connection(self.settings, self._server)

    def link(self) -> Link:
        with self._lock:
            if self._is_closed:
                raise ClosedError("the connection to ringd is closed")
            if self._link is None or self._link.is_closed:
                self._link = Link(self.settings, self.settings.addresses[self._server])
            return self._link

    def drop(self, link: Link, move_on: bool) -> None:
        with self._lock:
            if link is self._link:
                self._link = None
                self._server = (self._server + move_on) % len(self.settings.addresses)
        link.close()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            link = self._link
        if link:
            link.close()

    def call(self, request: Message, timeout: Optional[float] = None) -> Message:
        """Tries the servers in turn, each with a share of the time."""
        deadline = time.monotonic() + (self.settings.timeout if timeout is None else timeout)
        failures: list[str] = []
        while (untried := len(self.settings.addresses) - len(failures)) > 0:
            link = self.link()
            was_in_use = link.has_answered
            try:
                return link.call(request, max(deadline - time.monotonic(), 0) / untried)
            except UnauthenticatedError:
                # The next link reads the files again, and the token may have been replaced.
                self.drop(link, move_on=False)
                if not was_in_use:
                    raise
            except UnavailableError as error:
                # An old link may have broken in a restart that is long over.
                is_fair = not (was_in_use or isinstance(error, HungUpError))
                counts = is_fair or isinstance(error, SilenceError) or time.monotonic() > deadline
                self.drop(link, move_on=counts)
                if counts:
                    failures.append(str(error))
        raise UnavailableError("; ".join(failures))
