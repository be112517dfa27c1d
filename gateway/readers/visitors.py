"""From a people counter's totals to the people who have passed since the totals that are stored.

A note of the totals goes into the same journal entry as their events, so each visitor counts once.
Totals that people cannot have brought about are believed only at the next reading, since a counter
may give one wrong answer. Counting then goes on from them, and a loss says so. Where there is doubt
about a large number, nobody is counted.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import msgspec
from msgspec.structs import replace

from adapters.interface.reports import Loss, PeopleTotals
from adapters.interface.settings import ReaderSettings, common_key
from gateway import clock

# How many can pass one aisle in one direction.
MAX_PER_S = 2
MAX_PER_DAY = 20_000
# On top of that: for totals that have risen, and for those that seem to have started over at zero.
RISE_MARGIN = 1000
FEW = 20
# An event's `time` that may be later than the passing by more than this is uncertain.
FAR_OFF_S = 60

_WRAP = 2**32
_DAY_S = 86_400
# After a power cut, a Pi without a time server cannot tell for how long it was off.
_UNKNOWN_GAP_S = 7 * _DAY_S

# In and out of the first aisle, then of the next.
_Totals = tuple[int, ...]


class _Note(msgspec.Struct, omit_defaults=True):
    totals: _Totals
    device_id: str
    stream: str
    # When the counter was last known to show `totals`.
    boot: str
    at: float
    epoch: float
    # A reading that does not follow from `totals`, and awaits the next.
    doubted: _Totals = ()
    # The totals before the counter jumped, until it counts on. It may return to them.
    earlier: _Totals = ()


@dataclass(frozen=True)
class Outcome:
    # To be stored. None if the stored one still holds.
    note: bytes | None = None
    people: _Totals = ()
    # Whether they may have passed long ago.
    late: bool = False
    loss: Loss | None = None
    # Why some may not have been counted, for the log.
    why: str = ""

    def aisles(self, settings: ReaderSettings) -> list[tuple[int, int, int]]:
        """Number, in and out of each that somebody has passed, as the gate is mounted."""
        pairs = list(zip(self.people[::2], self.people[1::2], strict=True))
        if common_key(settings, "swap_aisles"):
            pairs.reverse()
        turned = common_key(settings, "reversed_aisles")
        return [
            (aisle, second, first) if aisle in turned else (aisle, first, second)
            for aisle, (first, second) in enumerate(pairs, 1)
            if first or second
        ]


def judge(
    stored: bytes | None, reading: PeopleTotals, now: float, *, device_id: str, stream: str
) -> Outcome:
    totals = tuple(total for aisle in reading.aisles for total in aisle)
    new = _Note(totals, device_id, stream, clock.boot(), now, clock.epoch())
    if (note := _decode(stored)) is None:
        return Outcome(_encode(new))
    if reading.previous_at is not None and not note.doubted:
        note = replace(note, boot=new.boot, at=reading.previous_at, epoch=new.epoch)
    since = _when(note, now)
    gap_s = _UNKNOWN_GAP_S if since is None else now - since
    late, loss = gap_s > FAR_OFF_S, Loss("visitors_uncounted", since=since, until=now)

    if note.device_id not in ("", device_id):
        why = f"the reader's device id was {note.device_id} and is now {device_id}"
        return Outcome(_encode(new), loss=loss, why=why)
    if note.stream != stream and reading.previous_at is None:
        why = "the journal is a copy or was damaged, so its totals may be old"
        return Outcome(_encode(new), loss=loss, why=why)
    if totals == note.totals:
        same = not note.doubted and (note.device_id, note.stream) == (device_id, stream)
        return Outcome(None if same else _encode(replace(new, earlier=note.earlier)))
    if people := _passed(note, totals, gap_s):
        return Outcome(_encode(new), people, late)
    if not note.doubted:
        return Outcome(_encode(replace(note, doubted=totals)))

    people = _rise(note.doubted, totals, RISE_MARGIN + _most(gap_s)) or ()
    if people and _zeroed(note.totals, note.doubted, gap_s):
        people = totals
    new.earlier = note.earlier or note.totals if totals == note.doubted or not people else ()
    why = f"the counter's totals went from {list(note.totals)} to {list(totals)}"
    return Outcome(_encode(new), people, late, loss, why)


def _passed(note: _Note, totals: _Totals, gap_s: float) -> _Totals | None:
    """None unless people can account for the totals."""
    most = _most(gap_s)
    return (
        _rise(note.totals, totals, FEW + most)
        or _rise(note.earlier, totals, RISE_MARGIN + most)
        or _rise(note.totals, totals, RISE_MARGIN + most)
    )


def _rise(before: _Totals, after: _Totals, limit: float) -> _Totals | None:
    if len(before) != len(after):
        return None
    rise = tuple((new - old) % _WRAP for old, new in zip(before, after, strict=True))
    return rise if max(rise) <= limit else None


def _zeroed(before: _Totals, after: _Totals, gap_s: float) -> bool:
    """Totals that have fallen only a little were not zeroed, however long the gap."""
    return len(before) == len(after) and all(
        new <= FEW + _most(gap_s) and (new <= old / 2 or old <= FEW)
        for old, new in zip(before, after, strict=True)
    )


def _most(gap_s: float) -> float:
    return min(MAX_PER_S * gap_s, MAX_PER_DAY * math.ceil(gap_s / _DAY_S))


def _when(note: _Note, now: float) -> float | None:
    """The note's time on this boot's monotonic clock, if that can be told."""
    if note.boot == clock.boot():
        return min(note.at, now)
    at = note.at + note.epoch - clock.epoch()
    return at if at < now and clock.synchronised() else None


def _decode(stored: bytes | None) -> _Note | None:
    with suppress(msgspec.DecodeError):
        return msgspec.json.decode(stored or b"", type=_Note)
    return None


_encode = msgspec.json.Encoder().encode
