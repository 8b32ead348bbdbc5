"""A table as the server sends it: its checksum and deltas. See docs/reference/routing-table.md."""

import itertools
import struct
import sys
from array import array
from typing import Iterable, Iterator

from xxhash import xxh3_64_intdigest

from ._errors import DamagedTableError
from ._messages import Message, make

_NO_NODE = 0xFFFF
_MOST_ARCS = 1 << 20


def unpack(item_type: str, data: bytes) -> "array[int]":
    numbers = array(item_type, data)
    if sys.byteorder == "big":
        numbers.byteswap()
    return numbers


def _pack(item_type: str, numbers: Iterable[int]) -> bytes:
    packed = array(item_type, numbers)
    if sys.byteorder == "big":
        packed.byteswap()
    return packed.tobytes()


def _text(data: bytes) -> bytes:
    return struct.pack("<I", len(data)) + data


def checksum_of(table: Message) -> int:
    rules, layout = table.rules, table.layout
    numbers = [rules.clean_key, rules.empty_key_is_zero, rules.fifteen_bits, rules.detour]
    numbers += [rules.attempts, rules.first_attempt, rules.last_node_takes_all, len(table.nodes)]
    parts = [_text(rules.hash.encode()), _text(rules.hash_tag), struct.pack("<8I", *numbers)]
    for node in table.nodes:
        parts += [_text(text.encode()) for text in (node.name, node.address, node.zone)]
        parts.append(struct.pack("<II", node.weight, node.state))
    arrays = xxh3_64_intdigest(layout.owners), xxh3_64_intdigest(layout.values)
    parts.append(struct.pack("<IQQ", layout.kind, *arrays))
    return xxh3_64_intdigest(b"".join(parts))


def apply_delta(before: Message, delta: Message) -> Message:
    """The next table, with the checksum that it ought to have."""
    removed = set(delta.removed_nodes)
    nodes = {node.name: node for node in before.nodes if node.name not in removed}
    nodes.update((node.name, node) for node in delta.updated_nodes)
    # The order of code points is that of their UTF-8 bytes.
    index_of = {name: index for index, name in enumerate(sorted(nodes))}
    renumbering = [index_of.get(node.name, _NO_NODE) for node in before.nodes]

    layout = delta.layout if delta.HasField("layout") else before.layout
    if delta.HasField("arcs") or delta.HasField("points"):
        owners = [renumbering[owner] for owner in unpack("H", layout.owners)]
        values = list(unpack("I", layout.values))
        if delta.HasField("arcs"):
            owners = _change_arcs(owners, delta.arcs)
        else:
            points = delta.points
            owners = _change_points(owners, points, points.added_owners)
            values = _change_points(values, points, points.added_points)
        layout = {"kind": layout.kind, "owners": _pack("H", owners), "values": _pack("I", values)}
    return make(
        "Table",
        rules=delta.rules if delta.HasField("rules") else before.rules,
        nodes=[nodes[name] for name in index_of],
        layout=layout,
        checksum=delta.checksum,
    )


def _indexes(gaps: Iterable[int]) -> Iterator[int]:
    return (total + count for count, total in enumerate(itertools.accumulate(gaps)))


def _change_arcs(owners: list[int], delta: Message) -> list[int]:
    if len(owners) << min(delta.splits, 32) > _MOST_ARCS:
        raise DamagedTableError("the delta makes too many arcs")
    pieces: int = 1 << delta.splits
    split = owners * pieces
    for piece in range(pieces):
        split[piece::pieces] = owners
    for index, owner in zip(_indexes(delta.gaps), delta.owners):
        split[index] = owner
    return split


def _change_points(old: list[int], delta: Message, added: Iterable[int]) -> list[int]:
    stays = bytearray(b"\1") * len(old)
    for index in _indexes(delta.removed_gaps):
        stays[index] = 0
    kept = itertools.compress(old, stays)
    new: list[int] = []
    for gap, number in zip(delta.added_gaps, added):
        new += itertools.islice(kept, gap)
        new.append(number)
    new += kept
    return new
