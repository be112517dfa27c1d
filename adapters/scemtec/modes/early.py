"""Reports that come before the reader has said how it sends its ids, or which tags it asks for."""

from collections.abc import Iterator, Sequence

from adapters.interface.reports import Read, Report
from adapters.scemtec.protocol.records import order_is_open


class EarlyReports:
    """Holds those that depend on its answer, and all behind them."""

    def __init__(self, *, framed: bool, gate: bool) -> None:
        self._framed = framed
        self._gate = gate
        self._over = False
        # Each with its time, and the byte order that was assumed.
        self._held: list[tuple[Sequence[Report], float, bool]] = []

    def __bool__(self) -> bool:
        return bool(self._held)

    def hold(self, reports: Sequence[Report], came_at: float, *, turned: bool) -> bool:
        """Returns whether it has taken them."""
        if self._over or not (self._gate or self._held or self._in_doubt(reports)):
            return False
        self._held.append((reports, came_at, turned))
        return True

    def release(self, *, turned: bool) -> Iterator[tuple[Sequence[Report], float]]:
        held, self._held, self._over = self._held, [], True
        for reports, came_at, assumed in held:
            for read in self._in_doubt(reports) if assumed != turned else ():
                read.tag_id = read.tag_id and read.tag_id[::-1]
            yield reports, came_at

    def _in_doubt(self, reports: Sequence[Report]) -> list[Read]:
        """A line of text has the order that `id_reversed` says."""
        reads = (each for each in reports if isinstance(each, Read))
        return list(filter(order_is_open, reads)) if self._framed else []
