"""Answers requests for history, one at a time, with what live events leave of the connection."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import msgspec
from paho.mqtt.properties import Properties

from gateway import metrics, patrons
from gateway.history import HistoryError, Request, Result, client_of, encode_reply, parse_request
from gateway.journal import Journal, JournalError, Wanted
from gateway.journal.records import POSITION_BITS
from gateway.logs import Trouble
from gateway.mqtt.acks import HUNG_UP, NO_SUBSCRIBERS, TOO_LARGE, Ack
from gateway.mqtt.connection import Connection
from gateway.mqtt.response_topics import ResponseTopics
from gateway.mqtt.sender import SendContext
from gateway.requests import ReturnPath, request_id
from gateway.settings.tables import is_name

if TYPE_CHECKING:
    from gateway.readers.supervisor import Reader

MAX_PER_S = 200
# Requests that wait for their turn, and likewise errors that wait for the broker.
MAX_WAITING = 200
MAX_IN_FLIGHT = 4
# While events wait, they get as many bytes as each reply took, and this many at least.
MIN_TURN_BYTES = 4 << 10
# After the broker has hung up on two replies in a row that were not large.
PAUSE_S = 60
# No `seq` has more digits.
_WIDEST = 1 << POSITION_BITS


class _Asked(NamedTuple):
    reader: str
    request: Request
    path: ReturnPath


class _Reply(NamedTuple):
    topic: str
    payload: bytes
    path: ReturnPath
    # For a page: its request, and how many events it has.
    asked: _Asked | None = None
    events: int = 0


class History:
    def __init__(
        self,
        journal: Journal,
        context: SendContext,
        responses: ResponseTopics,
        wake: Callable[[], None],
    ) -> None:
        self.readers: Mapping[str, Reader] = {}
        self.trouble = Trouble("the broker accepts history again")
        self._journal = journal
        self._context = context
        self._losses = context.losses
        self._responses = responses
        self._wake = wake
        self._no_client = Trouble("requests for history name their client again")
        self._asked: deque[_Asked] = deque()
        self._replies: deque[_Reply] = deque()
        self._changed = asyncio.Event()
        self._in_flight = self._in_flight_bytes = 0
        # How many bytes of events must have been sent before a reply may go ahead of any.
        self._turn_at_bytes = 0
        # The size of the last reply that the broker hung up on, until it takes as large a one.
        self._hung_up_bytes = 0
        self._paused_until = 0.0

    def receive(
        self, reader: str, payload: bytes, properties: Properties | None, *, retained: bool
    ) -> None:
        """An empty payload only takes a retained one away."""
        if not payload or not is_name(reader) or time.monotonic() < self._paused_until:
            return
        if (client := client_of(payload)) is None:
            metrics.HISTORY_REQUESTS.labels("malformed").inc()
            self._no_client.report(
                'cannot answer a request for history: it must be a JSON object whose "client" is '
                "a name of ASCII letters, digits, - and _"
            )
            return
        topic = self._context.topics.page(reader, client)
        path = self._responses.return_path(reader, topic, properties)
        try:
            request = self._admit(reader, payload, retained=retained)
            self._asked.append(_Asked(reader, request, path))
            self._changed.set()
        except HistoryError as error:
            self._fail(topic, path, request_id(payload), error)

    async def serve(self, connection: Connection) -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            while self._asked and not self._replies:
                next_at = time.monotonic() + 1 / MAX_PER_S
                await self._answer(connection, self._asked[0])
                self._asked.popleft()
                await asyncio.sleep(next_at - time.monotonic())

    def restart(self) -> None:
        """The connection has ended. A backend asks again for the replies that went with it."""
        self._replies.clear()
        self._in_flight = self._in_flight_bytes = self._turn_at_bytes = 0

    def send(self, connection: Connection, events_bytes: int, *, ahead: bool) -> None:
        """Call this ahead of the events, and again after them. They have sent `events_bytes`."""
        while self._replies and connection.room:
            size = len(self._replies[0].payload)
            crowded = self._in_flight_bytes + size > self._context.sizes.configured_bytes
            most = min(MAX_IN_FLIGHT, max(1, connection.window // 2))
            if self._in_flight >= (1 if crowded else most):
                return
            if ahead and events_bytes < self._turn_at_bytes:
                return
            reply = self._replies.popleft()
            self._changed.set()
            if connection.fits(reply.topic, reply.payload):
                self._turn_at_bytes = events_bytes + max(size, MIN_TURN_BYTES)
                self._in_flight += 1
                self._in_flight_bytes += size
                on_ack, correlation = partial(self._on_ack, reply), reply.path.correlation
                connection.publish(reply.topic, reply.payload, on_ack, correlation=correlation)

    def _admit(self, reader: str, payload: bytes, *, retained: bool) -> Request:
        if retained:
            raise HistoryError("retained", "a retained request is never answered")
        request = parse_request(payload)
        if not self._journal.keeps:
            raise HistoryError("not_allowed", "history is off, since `keep_delivered_h` is 0")
        if reader not in self.readers and reader not in self._journal.backlogs:
            raise HistoryError("unknown_reader", "the gateway has no reader of this name")
        if len(self._asked) >= MAX_WAITING:
            raise HistoryError("busy", f"{MAX_WAITING} requests are waiting already")
        return request

    async def _answer(self, connection: Connection, asked: _Asked) -> None:
        reader, request, path = asked
        topic, sizes = self._context.topics.page(reader, request.client), self._context.sizes
        limit_bytes = min(
            sizes.page_bytes(connection, topic),
            *(
                connection.max_payload_bytes(each, path.correlation)
                for each in (topic, path.topic or topic)
            ),
        )
        earlier = self._journal.earlier_streams(reader) | self._losses.streams(reader)
        empty = Result(self._journal.stream, _WIDEST, _WIDEST, [], earlier)
        frame_bytes = len(encode_reply(request.id, empty))
        tables = {name: each.settings for name, each in self.readers.items()}
        wanted = Wanted(
            reader,
            request.stream,
            request.after_seq,
            request.limit,
            max_bytes=sizes.joined_bytes(limit_bytes) - frame_bytes,
            max_event_bytes=limit_bytes - frame_bytes,
            shown=patrons.StoredEvents(patrons.judging(reader, tables)).shown,
        )
        try:
            told = request.stream in self._losses.streams(reader)
            page = self._losses.page(wanted) if told else await self._journal.page(wanted)
        except JournalError as error:
            self._fail(
                topic, path, request.id, HistoryError("internal", f"the journal fails: {error}")
            )
            return
        if page is None:
            self._fail(
                topic, path, request.id, HistoryError("unknown_stream", "it has no such stream")
            )
            return
        events = list(map(msgspec.Raw, page.events))
        result = Result(page.stream, page.first_seq, page.last_seq, events, earlier)
        metrics.HISTORY_REQUESTS.labels("ok").inc()
        metrics.HISTORY_EVENTS.inc(len(events))
        payload = encode_reply(request.id, result)
        self._replies.append(_Reply(topic, payload, path, asked, len(events)))
        self._wake()

    def _fail(
        self, topic: str, path: ReturnPath, id_: str | int | None, error: HistoryError
    ) -> None:
        metrics.HISTORY_REQUESTS.labels(error.code).inc()
        if len(self._replies) < MAX_WAITING:
            self._replies.append(_Reply(topic, encode_reply(id_, error), path))
            self._wake()
        else:
            metrics.REPLIES_DROPPED.inc()

    def _copy(self, reply: _Reply) -> None:
        """Only once the broker has taken the first, so that no copy gets round its ACL."""
        if reply.path.topic and self._responses.paused:
            metrics.REPLIES_DROPPED.inc()
        elif reply.path.topic:
            self._replies.appendleft(_Reply(reply.path.topic, reply.payload, reply.path))

    def _on_ack(self, reply: _Reply, ack: Ack) -> None:
        size, sizes = len(reply.payload), self._context.sizes
        self._in_flight -= 1
        self._in_flight_bytes -= size
        if reply.topic == reply.path.topic:
            self._responses.on_ack(ack)
            return
        if not ack.is_failure:
            self._copy(reply)
            sizes.accepted(size)
            if reply.asked and ack is not NO_SUBSCRIBERS:
                self._context.subscribers.forget(reply.asked.reader)  # A backend has come.
            if size >= self._hung_up_bytes or reply.events > 1:
                self._hung_up_bytes = 0
            self.trouble.report(None)
            return
        metrics.REPLIES_DROPPED.inc()
        said = ack is TOO_LARGE
        large = said or (ack.may_mean_size and size > sizes.accepted_bytes)
        if reply.events > 1 and (large or ack is HUNG_UP):
            sizes.failed(size, for_size=said, again=bool(self._hung_up_bytes))
            self._hung_up_bytes = size
        elif ack is HUNG_UP and not self._hung_up_bytes:
            self._hung_up_bytes = size  # Once, it may have been the network.
        elif said and reply.events:  # A guess must not make a backend give an event up.
            sizes.too_large(size)
        else:
            self._paused_until = time.monotonic() + PAUSE_S * (ack is HUNG_UP)
            self._hung_up_bytes = 0
            self.trouble.report(f"the broker refuses history: {ack}; check its ACL")
            return
        if said and reply.asked:
            self._asked.append(reply.asked)
            self._changed.set()
