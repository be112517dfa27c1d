"""One `passage` for a tag that began on one side of a door and ended on the other.

Nothing is decided while the tag may still turn round: it must have departed, or have come to rest
on one side. docs/dev/tags.md has the method and its figures.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate

from adapters.interface.settings import common_key
from gateway import events
from gateway.readers.stays import SideRead, Stay, Visit
from gateway.settings import ReaderConfig

OUTSIDE, INSIDE = -1, 1
# The least time in which nobody sees a tag that is between the two sides.
CROSSING_S = 3
# A tag that is read on one side alone for so long has stayed there.
REST_S = 10
# With a longer valid time, the read that shows a tag to have turned round may be missing.
MAX_VALID_TIME_S = 0.5
# Only the ends of a visit decide, so a long one loses its middle.
MAX_READS = 24
# Where both sides have read a tag at once, one must be stronger by this much to count.
SIDE_MARGIN_RSSI = 6
# A read that is this far below the visit's strongest may be a stray one.
WEAK_BELOW_RSSI = 15
# What a read counts for. Two weak ones raise a doubt, and three are as good as a sure one.
SURE, UNMEASURED, WEAK = 6, 3, 2
# Visits of so few reads have none to spare: where the reader tells their strength, and where not.
FEW_READS = 2
FEW_UNMEASURED_READS = 4


class Door:
    def __init__(self, settings: ReaderConfig) -> None:
        self._sides: dict[int, int] = dict.fromkeys(common_key(settings, "outside"), OUTSIDE)
        self._sides |= dict.fromkeys(common_key(settings, "inside"), INSIDE)
        self.enabled = bool(self._sides)
        # False while the reader's settings hide the order of its reads.
        self.ordered = True

    def see(self, writer: events.Writer, stay: Stay, visit: Visit) -> bool:
        """Returns whether the stay must be stored. One that rests between the sides is not."""
        if not (self.enabled and self.ordered):
            return False
        if not (read := self._side_read(visit.sighting.antennas, visit.at - stay.arrived_at)):
            return False
        before = self._in_force(stay.sides)
        reads = (*before, read)
        other = next((each for each in reversed(reads) if each.side != read.side), None)
        if other and read.after_s - other.after_s > REST_S:
            stay.sides = tuple(each for each in reads if each.after_s > other.after_s)
            return _conclude(writer, stay, reads)
        if len(reads) > MAX_READS:
            reads = _without_one(reads)
        stay.sides = reads
        return not before or (before[-1].side != read.side and read.after_s < REST_S)

    def end(self, writer: events.Writer, stay: Stay) -> None:
        if self.enabled and self.ordered:
            _conclude(writer, stay, self._in_force(stay.sides))
        stay.sides = ()

    def _in_force(self, reads: Iterable[SideRead]) -> list[SideRead]:
        """A tag has not moved because the keys now put its antenna on the other side."""
        return [each for each in reads if self._sides.get(each.port) == each.side]

    def _side_read(self, antennas: list[events.Antenna], after_s: float) -> SideRead | None:
        reads = [
            SideRead(self._sides[each.port], each.rssi, round(after_s, 3), each.port)
            for each in antennas
            if each.port in self._sides
        ]
        if not reads:
            return None
        best = max(reads, key=lambda each: each.rssi or 0)
        leads = ((best.rssi or 0) - (each.rssi or 0) for each in reads if each.side != best.side)
        return best if all(lead >= SIDE_MARGIN_RSSI for lead in leads) else None


def _direction(reads: Sequence[SideRead]) -> int | None:
    """The side on which a visit has ended, if it surely began on the other."""
    votes = _votes(reads)
    first, last = _first_side(votes), _first_side(votes[::-1])
    return last if first and last and first != last else None


def _votes(reads: Sequence[SideRead]) -> list[int]:
    peak = max((each.rssi for each in reads if each.rssi is not None), default=0)

    def weight(rssi: int | None) -> int:
        if rssi is None:
            return SURE if len(reads) <= FEW_UNMEASURED_READS else UNMEASURED
        return SURE if len(reads) <= FEW_READS or peak - rssi < WEAK_BELOW_RSSI else WEAK

    return [each.side * weight(each.rssi) for each in reads]


def _first_side(votes: Iterable[int]) -> int | None:
    """The first to lead surely, unless the other has raised a doubt before."""
    leads = [each for each in accumulate(votes) if abs(each) >= 2 * WEAK]
    sure = next((each for each in leads if abs(each) >= SURE), 0)
    if not sure or sure * leads[0] < 0:
        return None
    return INSIDE if sure > 0 else OUTSIDE


def _without_one(reads: tuple[SideRead, ...]) -> tuple[SideRead, ...]:
    """The middle one goes, but not the last before a change of side, which dates the crossing."""
    at = len(reads) // 2
    at -= reads[at].side != reads[at + 1].side
    return reads[:at] + reads[at + 1 :]


def _conclude(writer: events.Writer, stay: Stay, reads: Sequence[SideRead]) -> bool:
    """Returns whether they make a passage."""
    if not (side := _direction(reads)):
        return False
    # The crossing is where the near side's lead was greatest.
    leads = list(accumulate((-side * each.side for each in reads[:-1]), initial=0))
    crossed, seen = reads[leads.index(max(leads))], stay.sighting
    writer.add(
        events.Passage,
        stay.arrived_at + crossed.after_s,
        tag=seen.tag,
        library=seen.library,
        epc=seen.epc,
        direction="in" if side == INSIDE else "out",
    )
    return True
