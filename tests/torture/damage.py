"""Overwrites a piece of a stopped gateway's journal, and notes which events lay there."""

import re
import struct
import time
from dataclasses import dataclass

PAGE_BYTES = 4096
SECTOR_BYTES = 512
# More than an event takes, so that one which only reaches into the piece counts too.
EVENT_BYTES = 400
# Most of a journal is kept events that nobody asks for. The waiting ones are near its end.
RECENT_EVENTS = 500
_LOG_HEADER_BYTES, _FRAME_HEADER_BYTES = 32, 24


@dataclass(frozen=True)
class Damage:
    at: float
    tag_ids: set
    event_ids: set
    # The readers that had a `loss` there.
    losses_of: frozenset = frozenset()


def damage_journal(journal, random):
    # A gateway that was killed in the middle of a rescue starts over from these files.
    if (moved := journal.parent / "rescue" / journal.name).exists():
        journal = moved
    log = journal.with_name(f"{journal.name}-wal")
    sizes = {journal: journal.stat().st_size, log: _settled_bytes(log)}
    path = random.choice([path for path, size in sizes.items() if size])
    data = path.read_bytes()
    events = [found.start() for found in re.finditer(b'"seq":', data[: sizes[path]])]
    recent = random.choices(events[-RECENT_EVENTS:] or [0], k=3)
    aim = random.choice(
        [0, random.randrange(sizes[path]), *random.choices(events or [0], k=2), *recent]
    )
    size = random.choice([SECTOR_BYTES, PAGE_BYTES, 4 * PAGE_BYTES])
    start = aim - aim % SECTOR_BYTES
    end = min(start + size, sizes[path])
    with path.open("r+b") as file:
        file.seek(start)
        file.write(random.choice([bytes, random.randbytes])(end - start))
    near = data[max(0, start - EVENT_BYTES) : end + EVENT_BYTES].decode("latin-1")
    return Damage(
        time.monotonic(),
        set(re.findall(r"E00401[0-9A-F]{10}", near)),
        set(re.findall(r"[0-9a-f]{12}-[a-z-]+-\d+", near)),
        frozenset(re.findall(r'"type":"loss"[^{}]*?"reader":"([a-z-]+)"', near)),
    )


def _settled_bytes(log):
    """The log without its last two commits, where damage cannot be told from a crash."""
    data = log.read_bytes() if log.exists() else b""
    step, ends = _FRAME_HEADER_BYTES + PAGE_BYTES, []
    for at in range(_LOG_HEADER_BYTES, len(data) - step + 1, step):
        ends_commit, salt = struct.unpack_from(">4xI8s", data, at)
        if salt != data[16:24]:
            break
        if ends_commit:
            ends.append(at + step)
    return ends[-3] if len(ends) >= 3 else 0
