"""What a callback is told."""

from typing import NamedTuple, Optional

from ._messages import Message
from ._placement import CIRCLE, Placement
from ._values import Key, Position, bytes_of, position_of


class MovedRange(NamedTuple):
    """A stretch of the hash circle, `last` included, and its owners by name. None is no owner."""

    first: int
    last: int
    old_owner: Optional[str]
    new_owner: Optional[str]


class Change:
    """A step from one version of a ring or router to a later one.

    `cause`, such as "edit" or "health", and `reason` are those of the latest version.
    """

    def __init__(
        self, change: Message, before: Optional[Placement], after: Optional[Placement]
    ) -> None:
        self.position: Position = position_of(change.position)
        cause = change.DESCRIPTOR.enum_types_by_name["Cause"].values_by_number.get(change.cause)
        self.cause: str = cause.name.removeprefix("CAUSE_").lower() if cause else "unknown"
        self.reason: str = change.reason
        self._before = before
        self._after = after
        self._moved: Optional[list[MovedRange]] = None

    def __repr__(self) -> str:
        return f"Change({self.position}, cause={self.cause!r}, reason={self.reason!r})"

    def moved(self) -> Optional[list[MovedRange]]:
        """The ranges that changed owner, in ascending order.

        None where ranges cannot say it: for a router's own change, a table with buckets or
        rehashed keys, a change of hash, or a hash that only the server has.
        """
        before, after = self._before, self._after
        if not (before and after and before.is_circle and after.is_circle):
            return None
        if self._moved is None and before.hasher == after.hasher:
            self._moved = _overlay(before, after)
        return self._moved

    def gained(self, node: str) -> Optional[list[MovedRange]]:
        """Those of `moved()` that went to the node of this name."""
        moved = self.moved()
        return moved and [one for one in moved if one.new_owner == node]

    def lost(self, node: str) -> Optional[list[MovedRange]]:
        """Those of `moved()` that left the node of this name."""
        moved = self.moved()
        return moved and [one for one in moved if one.old_owner == node]

    def hash_of(self, key: Key) -> int:
        """Where a key lies on the circle that the ranges are of."""
        if self._after is None:
            raise ValueError("this change has no ranges")
        return self._after.hasher.hash_of_key(bytes_of(key))


def _overlay(before: Placement, after: Placement) -> list[MovedRange]:
    old_stretches, new_stretches = before.stretches(), after.stretches()
    moved: list[MovedRange] = []
    start = old_end = new_end = 0
    while start < CIRCLE:
        while old_end <= start:
            old_end, old = next(old_stretches)
        while new_end <= start:
            new_end, new = next(new_stretches)
        end = min(old_end, new_end)
        names = (old.name if old else None, new.name if new else None)
        if names[0] != names[1]:
            if moved and moved[-1][1:] == (start - 1, *names):
                start = moved.pop().first
            moved.append(MovedRange(start, end - 1, *names))
        start = end
    return moved
