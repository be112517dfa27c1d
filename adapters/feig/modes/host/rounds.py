"""Tells inventories that stay incomplete from one that is disturbed now and then.

An incomplete round shows no tag to be absent. So that a tag which comes back meanwhile is not
taken for one that rests, it gives a read that is marked as a possible repeat.
"""

import time

from adapters.common.field import MAX_TAGS
from adapters.feig.operations.inventory import MAX_UNANSWERED, Listing
from adapters.interface.adapter import Sink

# Both must have passed. A tag at the edge of the field disturbs a few rounds as it goes by.
LASTING_ROUNDS = 5
LASTING_S = 2
# A tag that the reader could list in spite of the trouble has left once it missed this many.
MISSED_ROUNDS = 30


class Rounds:
    def __init__(self, sink: Sink, forget_after_s: float) -> None:
        self._sink = sink
        self._forget_after_s = forget_after_s
        self._round = self._incomplete = self._unanswered = 0
        self._since = 0.0
        self._lasting = False
        # The round and time at which each tag was last listed, since the last complete round.
        self._listed: dict[bytes, tuple[int, float]] = {}

    def judge(self, found: Listing) -> None:
        if found.unanswered:
            self._sink.missed("line_damaged")
        if found.complete:
            self._incomplete = self._unanswered = 0
            self._sink.problem("field", None)
            self._note(lasting=False)
        elif found.trouble:
            self._since = self._since if self._incomplete else time.monotonic()
            self._incomplete += 1
            self._unanswered = self._unanswered + 1 if found.unanswered else 0
            long = time.monotonic() - self._since >= LASTING_S
            # Unanswered ones end the connection, and the next must not begin as ready.
            if (self._incomplete >= LASTING_ROUNDS and long) or self._unanswered >= MAX_UNANSWERED:
                self._sink.problem("field", f"tags may be missed: {found.trouble}", unready=True)
                self._note(lasting=True)

    def returned(self, found: Listing) -> list[bytes]:
        """The tags that seem to have left and come back with no complete round between."""
        if found.complete and not found.warned:
            self._listed.clear()
            return []
        now, self._round = time.monotonic(), self._round + 1
        back = [
            tag_id
            for tag_id in found.tags
            if (last := self._listed.get(tag_id))
            and self._round - last[0] >= MISSED_ROUNDS
            and now - last[1] >= self._forget_after_s
        ]
        if found.complete or len(self._listed) > MAX_TAGS:
            self._listed.clear()
        self._listed.update(dict.fromkeys(found.tags, (self._round, now)))
        return back

    def _note(self, *, lasting: bool) -> None:
        """The loss is told when it is first known, and again for the rest of its time."""
        if lasting != self._lasting:
            self._lasting = lasting
            self._sink.missed("not_listening")
