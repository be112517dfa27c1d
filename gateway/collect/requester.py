"""One reader's streams, and the requests for history that keep them whole. It does no I/O."""

import secrets
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count, groupby
from operator import attrgetter
from typing import NamedTuple

from gateway.collect.progress import Cursor, Progress, Query
from gateway.collect.rows import Row
from gateway.history import MAX_EVENTS, Failure, Request, Result

# How often the gateway is asked for its newest number. Nothing else shows that the last events
# were dropped. A reply may be dropped too, so the sum of both is what such a gap can last.
ASK_EVERY_S = 5
ANSWER_WITHIN_S = 4
# Another gateway of the same name may have what the first one to answer lacks.
SECOND_ANSWER_S = 0.5
# For the earlier streams, and where the gateway has said that it has no history for this reader.
ASK_AGAIN_S = 60
BUSY_PAUSE_S = 1
# A late reply is still used.
_REMEMBERED = 16

_ids = (f"{run}-{number}" for run in [secrets.token_hex(4)] for number in count(1))


class _Asked(NamedTuple):
    # The stream that the query is about, which the request need not have named.
    stream: str | None
    query: Query


class Requester:
    def __init__(self, client: str) -> None:
        self.streams: dict[str, Progress] = {}
        # Requests in a row that got no reply.
        self.unanswered = 0
        self._client = client
        self._present: str | None = None
        self._asked: dict[str, _Asked] = {}
        # The request that is awaited, and until when nothing else is asked.
        self._awaited: str | None = None
        self._wait_until = self._ask_at = 0.0
        # What to make of the first answer, if no better one follows.
        self._deferred: Callable[[], None] | None = None
        self._earlier_at = 0.0
        # A broker without MQTT 5 drops a page that is too large, and says nothing.
        self._most = MAX_EVENTS

    def awaiting(self, now: float) -> bool:
        return self._awaited is not None and now < self._wait_until

    def resume(self, stream: str, cursor: Cursor) -> None:
        """Most such streams have long ended. It is asked for only if the gateway still names it."""
        self.streams[stream] = Progress(cursor)

    def ask_again(self) -> None:
        """What was asked before now may not have arrived."""
        self._awaited = self._deferred = None
        self._wait_until = self._ask_at = self.unanswered = 0
        self._most = MAX_EVENTS

    def saw(self, rows: Sequence[Row], now: float) -> None:
        for stream, its_rows in groupby(rows, attrgetter("stream")):
            self._progress(stream).saw(list(its_rows), now)

    def request(self, now: float) -> Request | None:
        """The one to send now, if any."""
        if now < self._wait_until:
            return None
        self._time_out()
        if any(each.spans_wanted for each in self.streams.values()):
            return None
        lacking = (name for name, each in self.streams.items() if each.lacking(now))
        unchecked = (name for name, each in reversed(self.streams.items()) if each.unchecked)
        named = next(lacking, None)
        if named is None and now < self._ask_at and (named := next(unchecked, None)) is None:
            return None
        if named is None:
            self._ask_at = now + ASK_EVERY_S
        stream = named or self._present
        progress = self.streams[stream] if stream else Progress(Cursor())
        query = progress.query(now, self._most)
        self._awaited, self._wait_until = next(_ids), now + ANSWER_WITHIN_S
        self._asked[self._awaited] = _Asked(stream, query)
        if len(self._asked) > _REMEMBERED:
            del self._asked[next(iter(self._asked))]
        return Request(self._awaited, self._client, named, query.after_seq, query.limit)

    def answered(self, id_: object, page: Result, rows: Sequence[Row], now: float) -> None:
        if not isinstance(id_, str) or (asked := self._asked.get(id_)) is None:
            return
        self.unanswered, self._most = 0, min(MAX_EVENTS, 2 * self._most)
        self._ask_at = min(self._ask_at, now + ASK_EVERY_S)
        if again := now >= self._earlier_at:
            self._earlier_at = now + ASK_AGAIN_S
        for stream, last_seq in page.earlier_streams.items():
            self._progress(stream).ended_at(last_seq)
            self.streams[stream].unchecked |= again
        # The oldest stream comes first, as the gateway deletes it first.
        self.streams = {name: self.streams[name] for name in page.earlier_streams} | self.streams
        progress, query = self._progress(page.stream), asked.query
        take = partial(progress.answered, query, page, rows, now)
        if page.stream != asked.stream:
            progress.last_seq = page.last_seq
            self._defer(
                id_, partial(self._go_on_to, page), now + SECOND_ANSWER_S * bool(asked.stream)
            )
        elif query.highest > page.last_seq or query.contradicted_by(page, rows):
            self._defer(id_, take, now + SECOND_ANSWER_S)
        else:
            take()
            if id_ == self._awaited:
                self._awaited, self._wait_until, self._deferred = None, 0, None

    def refused(self, id_: object, failure: Failure, now: float) -> None:
        if not isinstance(id_, str) or id_ != self._awaited or self._deferred:
            return
        self.unanswered = 0
        if failure.code == "unknown_stream" and (stream := self._asked[id_].stream):
            self._defer(id_, self.streams[stream].give_up, now + SECOND_ANSWER_S)
        elif failure.code in ("not_allowed", "unknown_reader"):
            self._defer(id_, partial(self._give_up, now), now + SECOND_ANSWER_S)
        else:
            self._awaited = self._deferred = None
            self._wait_until, self._ask_at = now + BUSY_PAUSE_S, 0

    def _defer(self, id_: str, action: Callable[[], None], until: float) -> None:
        if id_ == self._awaited:
            self._deferred, self._wait_until = action, min(self._wait_until, until)

    def _go_on_to(self, page: Result) -> None:
        """The streams before this one may have gone on, and ended, unseen."""
        for name in filter(None, [self._present, *page.earlier_streams, page.stream]):
            self.streams[name].unchecked = True
        self._present = page.stream

    def _give_up(self, now: float) -> None:
        self._ask_at = now + ASK_AGAIN_S
        for progress in self.streams.values():
            progress.give_up()

    def _progress(self, stream: str) -> Progress:
        if stream not in self.streams:
            self.resume(stream, Cursor())
            self.streams[stream].unchecked = True
        return self.streams[stream]

    def _time_out(self) -> None:
        if self._deferred:
            self._deferred()
        elif self._awaited:
            self.unanswered += 1
            self._most, self._ask_at = max(2, self._most // 4), 0
        self._awaited = self._deferred = None
