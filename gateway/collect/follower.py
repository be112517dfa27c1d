"""One reader's streams, and the requests for history that keep them whole. It does no I/O."""

import secrets
from collections.abc import Sequence
from itertools import count, groupby
from operator import attrgetter
from typing import NamedTuple

from gateway.collect.progress import Mark, Progress, Question
from gateway.collect.rows import Row
from gateway.history import MAX_EVENTS, Failure, Request, Result

# How often the gateway is asked for its newest number. Nothing else shows that the last events
# were dropped. A reply may be dropped too, so the sum of both is what such a gap can last.
ASK_EVERY_S = 5
ANSWER_WITHIN_S = 4
# Where the gateway has said that it has no history for this reader.
ASK_AGAIN_S = 60
BUSY_PAUSE_S = 1
# A late reply is still used.
_REMEMBERED = 16

_ids = (f"{run}-{number}" for run in [secrets.token_hex(4)] for number in count(1))


class _Asked(NamedTuple):
    # The stream that the question is about, which the request need not have named.
    stream: str | None
    question: Question


class Follower:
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
        # Another gateway of this name may yet know the stream that this one does not.
        self._disowned: Progress | None = None
        # A broker without MQTT 5 drops a page that is too large, and says nothing.
        self._most = MAX_EVENTS

    def awaiting(self, now: float) -> bool:
        return self._awaited is not None and now < self._wait_until

    def resume(self, stream: str, mark: Mark) -> None:
        self.streams[stream] = progress = Progress(mark)
        progress.unchecked = True

    def hurry(self) -> None:
        """What was asked before now may have gone unheard."""
        self._awaited = self._disowned = None
        self._wait_until = self._ask_at = self.unanswered = 0

    def saw(self, rows: Sequence[Row], now: float) -> None:
        for stream, its_rows in groupby(rows, attrgetter("stream")):
            self._progress(stream).saw(list(its_rows), now)

    def request(self, now: float) -> Request | None:
        """The one to send now, if any."""
        if now < self._wait_until:
            return None
        self._time_out()
        wanting = (name for name, each in self.streams.items() if each.lacking or each.unchecked)
        named = next(wanting, None)
        if named is None and now < self._ask_at:
            return None
        if named is None:
            self._ask_at = now + ASK_EVERY_S
        stream = named or self._present
        progress = self.streams[stream] if stream else Progress(Mark())
        question = progress.question(now, self._most)
        self._awaited, self._wait_until = next(_ids), now + ANSWER_WITHIN_S
        self._asked[self._awaited] = _Asked(stream, question)
        if len(self._asked) > _REMEMBERED:
            del self._asked[next(iter(self._asked))]
        return Request(self._awaited, self._client, named, question.after_seq, question.limit)

    def answered(self, id_: object, page: Result, rows: Sequence[Row], now: float) -> None:
        if not isinstance(id_, str) or (asked := self._asked.get(id_)) is None:
            return
        self.unanswered, self._most = 0, min(MAX_EVENTS, 2 * self._most)
        if id_ == self._awaited:
            self._awaited, self._wait_until, self._disowned = None, 0, None
        for stream in page.earlier_streams:
            self._progress(stream)
        progress = self._progress(page.stream)
        if page.stream == asked.stream:
            progress.answered(asked.question, page, rows, now)
            return
        # The gateway has gone on to this stream, and the one before may have ended unseen.
        self._present, progress.unchecked = page.stream, True
        if asked.stream:
            self.streams[asked.stream].unchecked = True

    def refused(self, id_: object, failure: Failure, now: float) -> None:
        if not isinstance(id_, str) or id_ != self._awaited:
            return
        self.unanswered = 0
        if failure.code == "unknown_stream" and (stream := self._asked[id_].stream):
            self._disowned, self._wait_until = self.streams[stream], now + BUSY_PAUSE_S
            return
        self._awaited, self._wait_until = None, now + BUSY_PAUSE_S
        if failure.code in ("not_allowed", "unknown_reader"):
            self._ask_at = now + ASK_AGAIN_S
            for progress in self.streams.values():
                progress.give_up()
        else:
            self._ask_at = 0

    def _progress(self, stream: str) -> Progress:
        if stream not in self.streams:
            self.resume(stream, Mark())
        return self.streams[stream]

    def _time_out(self) -> None:
        if self._disowned:
            self._disowned.give_up()
        elif self._awaited:
            self.unanswered += 1
            self._most, self._ask_at = max(2, self._most // 4), 0
        self._awaited = self._disowned = None
