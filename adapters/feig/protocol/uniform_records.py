"""Decodes a frame whose records all have one shape, as a backlog's mostly do, in one pass.

It gives what `decode_record` gives for each, in a third of the time.
"""

import struct
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeAlias

from adapters.feig.protocol.records import (
    ANTENNA,
    ANTENNA_LIST,
    DATA,
    EXTENDED,
    ID,
    LSB_FIRST,
    TIMER,
    Batch,
    antennas_of,
    listed_antennas,
)
from adapters.feig.protocol.tags import Dialect, tag_order
from adapters.interface.reports import Antenna, Read

_KNOWN = ID | DATA | LSB_FIRST | ANTENNA | TIMER | EXTENDED | ANTENNA_LIST
_FEWEST = 8

# Takes the records' timers, and gives their times.
Dating: TypeAlias = Callable[[Sequence[bytes]], Sequence[float | None]]


def decode_uniform(batch: Batch, dialect: Dialect, date: Dating) -> list[Read] | None:
    """None where the records differ in shape, or hold more than reads."""
    records, fields = batch.records, batch.fields
    if len(records) < _FEWEST or fields & ~_KNOWN or not fields & ID:
        return None
    joined, size = b"".join(records), len(records[0])
    try:
        layout, deciding = _layout(records[0], fields)
    except IndexError:
        return None
    if layout.size != size or any(len(set(joined[at::size])) > 1 for at in deciding):
        return None
    ids, blocks, timers, antennas = zip(*layout.iter_unpack(joined), strict=True)
    tag_type, nothing = records[0][2], [None] * len(records)
    tags = dialect.identify_all(tag_type, ids)
    if tags is None:
        return None
    data: Sequence[bytes | None] = nothing
    if blocks[0]:
        block_size, lsb_first = records[0][len(ids[0]) + 7], bool(fields & LSB_FIRST)
        data = [tag_order(each, block_size, tag_type, lsb_first) for each in blocks]
    spots = {each: _antennas(each, fields) for each in set(antennas)}
    times = date(timers) if fields & TIMER else nothing
    protocols = [tags[1]] * len(records)
    return list(map(Read, tags[0], protocols, map(spots.__getitem__, antennas), data, times))


def _layout(first: bytes, fields: int) -> tuple[struct.Struct, list[int]]:
    """Of id, data, timer and antennas; and the places of the bytes on which that depends."""
    deciding, at = [0, 1, 2, 4], 5 + first[4]
    data_head = data_bytes = 0
    if fields & DATA:
        data_head, data_bytes = 3, (first[at] << 8 | first[at + 1]) * first[at + 2]
        deciding += range(at, at + 3)
    timer_bytes, antenna_bytes = 4 * bool(fields & TIMER), int(bool(fields & ANTENNA))
    if fields & ANTENNA_LIST:
        deciding.append(at := at + data_head + data_bytes + timer_bytes + antenna_bytes)
        antenna_bytes += 1 + 6 * first[at]
    return _struct(
        f"5x{first[4]}s{data_head}x{data_bytes}s{timer_bytes}s{antenna_bytes}s"
    ), deciding


_struct = lru_cache(maxsize=64)(struct.Struct)


def _antennas(field: bytes, fields: int) -> tuple[Antenna, ...]:
    has_bits = bool(fields & ANTENNA)
    return listed_antennas(field[has_bits + 1 :]) or antennas_of(field[0] if has_bits else 0)
