"""Notices that the FIFO's records do not fit the keys that describe them."""

import time
from collections.abc import Sequence

from adapters.interface.adapter import Sink
from adapters.interface.reports import Read, Undecodable

# Fewer may be what an overflow has cut, or a tag of another kind.
MAX_BAD_IN_A_ROW = 5
# SmartRead does not take this long over one record.
MAX_UNENDED_S = 5

_KEYS = "make `record_end` and the `id_` keys fit what SmartRead writes"


class FormatCheck:
    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._bad = 0
        self._unended_since: float | None = None

    def peeked(self, reports: Sequence[Read | Undecodable], rest: bytes) -> None:
        """`rest` is what follows the last record end."""
        now = time.monotonic()
        if not rest or any(isinstance(report, Read) for report in reports):
            self._unended_since = None
            self._sink.problem("record_end", None)
        elif self._unended_since is None:
            self._unended_since = now
        elif now - self._unended_since > MAX_UNENDED_S:
            text = f"what is in its FIFO has no record end; {_KEYS}"
            self._sink.problem("record_end", text, unready=True)

    def stored(self, reports: Sequence[Read | Undecodable]) -> None:
        for report in reports:
            self._bad = 0 if isinstance(report, Read) else self._bad + 1
        if self._bad < len(reports):
            self._sink.problem("record_format", None)
        if self._bad >= MAX_BAD_IN_A_ROW and reports and isinstance(reports[-1], Undecodable):
            text = f"its records give no reads ({reports[-1].reason}); {_KEYS}"
            self._sink.problem("record_format", text, unready=True)
