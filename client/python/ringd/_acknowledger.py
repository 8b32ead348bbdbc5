"""Tells the server, during one call of Watch, what has been applied or why nothing can be."""

from typing import Optional

from ._errors import Error
from ._link import Link, SilenceError
from ._messages import Message, make
from ._mirror import State

_MOST_ERROR_BYTES = 1024


class Acknowledger:
    def __init__(self, link: Link, subscription: str, timeout: float) -> None:
        # Whether versions have come that lookups cannot answer from.
        self.has_unapplied = False
        self._link = link
        self._subscription = subscription
        self._timeout = timeout
        self._error = ""

    def acknowledge(self, change: Message, state: Optional[State]) -> None:
        """`state` is what lookups answer from after the change, or None if a ring is missing."""
        had_unapplied, self.has_unapplied = self.has_unapplied, state is None
        if state is None:
            return
        name, positions = change.position.name, state.positions()
        if not had_unapplied and not (state.router and state.router.position.name == name):
            # There is none for a ring that comes ahead of its route.
            positions = [position for position in positions if position.name == name]
        if positions or self._error:
            self._send("", positions=[position._asdict() for position in positions])

    def report(self, error: Error) -> None:
        text = str(error).encode()[:_MOST_ERROR_BYTES].decode(errors="ignore")
        if text != self._error:
            self._send(text)

    def _send(self, error: str, **fields: object) -> None:
        request = make(
            "AcknowledgeRequest", subscription_id=self._subscription, error=error, **fields
        )
        try:
            self._link.call(request, self._timeout)
            self._error = error
        except SilenceError:
            raise
        except Error:
            # Anything but silence, the stream itself will tell better.
            pass
