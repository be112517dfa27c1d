"""Who calls under a reader's name. Frames carry no identity, so only signs can tell."""

import math
import time
from collections import deque

from adapters.interface.adapter import Sink
from adapters.links.errors import LinkReplacedError
from adapters.links.link import Link
from adapters.links.listener import Caller

# So many signs of a second reader within this time are no longer a reader that has restarted.
SIGNS = 5
SIGNS_HOLD_S = 600
# A connection that brought bytes this recently was not one that its reader had abandoned.
LIVELY_S = 10
# A stranger that keeps calling may be our reader, if that has been silent for this long.
SILENT_S = 60


class Callers:
    def __init__(self, source: str | None, sink: Sink) -> None:
        self.caller: Caller | None = None
        self._source = source
        self._sink = sink
        self._signs_at: deque[float] = deque(maxlen=SIGNS)
        self._addresses: deque[str] = deque(maxlen=2)
        self._alternating = False

    @property
    def suspect(self) -> bool:
        """Whether there is any sign of a second reader."""
        return bool(self._signs_at) and time.monotonic() - self._signs_at[-1] < SIGNS_HOLD_S

    @property
    def two_readers(self) -> bool:
        signs_at = self._signs_at
        return len(signs_at) == SIGNS and time.monotonic() - signs_at[0] < SIGNS_HOLD_S

    def sign(self) -> None:
        self._signs_at.append(time.monotonic())

    def heard_on(self, link: Link) -> None:
        """At the end of a connection on which a reader spoke."""
        returned = False
        if not self._addresses or link.name != self._addresses[-1]:
            self._alternating = returned = link.name in self._addresses
            self._addresses.append(link.name)
        lively = time.monotonic() - link.last_byte_at < LIVELY_S
        if returned or (lively and isinstance(link.failure, LinkReplacedError)):
            self.sign()

    def refusal(self, heard_at: float, *, missing: bool) -> str | None:
        """The stranger's call, if that may have been the reader's."""
        if not (caller := self.caller):
            return None
        now = time.monotonic()
        calls = sum(max(heard_at, now - SIGNS_HOLD_S) < at for at in caller.strangers_at)
        persists = calls == caller.strangers_at.maxlen and now - heard_at >= SILENT_S
        if not (persists or (calls and (missing or heard_at == -math.inf))):
            return None
        return (
            f"a call from {caller.stranger} was refused, since `source` is {self._source}; "
            "if that is this reader, change `source`"
        )

    def show(self) -> None:
        self._sink.problem("callers", self._text() if self.two_readers else None, unready=True)

    def _text(self) -> str:
        if self._alternating:
            where, remedy = " and ".join(sorted(self._addresses)), "a table with its `source`"
        else:
            where = "one address, as behind NAT"
            remedy = "a table and a `listen` port of its own"
        return (
            f"two readers seem to call from {where}, so their reads go out under one name and "
            f"may be doubled; give each {remedy}"
        )
