"""Every gateway on the broker: what their messages mean for the database, and whom to ask."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import msgspec
import structlog

from gateway.collect.progress import Cursor, Span
from gateway.collect.requester import Requester
from gateway.collect.rows import Row, to_row
from gateway.collect.store import Changes, Source
from gateway.events import split_batch
from gateway.history import Failure, Request, Result
from gateway.logs import Trouble
from gateway.mqtt.topics import Topics
from gateway.settings.tables import is_name

log = structlog.get_logger()

# Of one gateway, at once.
MAX_REQUESTS = 8
MAX_UNANSWERED = 3


class _Failure(Failure):
    code: str  # type: ignore[assignment]  # A later release may have others.


class _Reply(msgspec.Struct):
    id: str | int | None
    result: Result | None = None
    error: _Failure | None = None


class _Status(msgspec.Struct):
    online: bool


@dataclass
class _Gateway:
    silence: Trouble
    online: bool = True
    # The one that was asked last comes last.
    readers: dict[str, Requester] = field(default_factory=dict)


class Fleet:
    def __init__(self, prefix: str, client: str, cursors: dict[Source, Cursor]) -> None:
        self._prefix = prefix
        self._client = client
        self._saved = cursors
        self._gateways: dict[str, _Gateway] = {}
        self._rows: list[Row] = []
        self._touched: dict[tuple[str, str], Requester] = {}
        self._bad_message = Trouble("")
        for (gateway, reader, stream), cursor in cursors.items():
            self._touch(gateway, reader).resume(stream, cursor)

    def take(self, topic: str, payload: bytes, now: float) -> None:
        """An empty payload only takes a retained one away."""
        gateway, *levels = topic.removeprefix(f"{self._prefix}/").split("/")
        if not payload or not levels or not is_name(gateway) or not is_name(levels[0]):
            return
        try:
            match levels:
                case [reader, "event", _] | [reader, "events"]:
                    rows = self._parse(topic, split_batch(payload))
                    self._touch(gateway, reader).saw(rows, now)
                case [reader, "history", _]:
                    self._take_reply(topic, self._touch(gateway, reader), payload, now)
                case [reader, "status"]:
                    self._requester(gateway, reader)
                case ["status"]:
                    self._set_online(gateway, msgspec.json.decode(payload, type=_Status).online)
        except (ValueError, RecursionError) as error:
            self._ignore(topic, error)

    def changes(self) -> Changes:
        """What must be committed for the messages that were taken since the last call."""
        changes = Changes(self._rows)
        for (gateway, reader), requester in self._touched.items():
            for stream, progress in requester.streams.items():
                source = Source(gateway, reader, stream)
                if self._saved.get(source, Cursor()) != progress.cursor:
                    changes.cursors[source] = self._saved[source] = progress.cursor
                changes.possible_gaps += [(source, each) for each in progress.possible_gaps]
                if progress.spans_wanted:
                    progress.spans_wanted, changes.spans_wanted[source] = False, progress.cursor.seq
                for seq in progress.forks:
                    log.warning(
                        f"{gateway}/{reader}: the journal no longer has the event {seq} that came "
                        "from it, as after a restore; going through its events again",
                        stream=stream,
                    )
                progress.possible_gaps, progress.forks = [], []
        self._rows, self._touched = [], {}
        return changes

    def add_spans(self, spans: dict[Source, list[Span]]) -> None:
        for (gateway, reader, stream), its_spans in spans.items():
            self._requester(gateway, reader).streams[stream].add_spans(its_spans)

    def ask_again(self) -> None:
        for gateway in self._gateways.values():
            gateway.online = True
            for requester in gateway.readers.values():
                requester.ask_again()

    def requests(self, now: float, only: set[str] | None = None) -> Iterator[tuple[str, Request]]:
        """Those that are due, each with its topic. One counts as sent once it is yielded."""
        for name in list(self._gateways if only is None else only):
            if (gateway := self._gateways[name]).online:
                yield from self._requests_to(name, gateway, now)

    @property
    def touched(self) -> set[str]:
        return {gateway for gateway, _ in self._touched}

    def _requests_to(
        self, name: str, gateway: _Gateway, now: float
    ) -> Iterator[tuple[str, Request]]:
        readers = gateway.readers
        room = MAX_REQUESTS - sum(requester.awaiting(now) for requester in readers.values())
        for reader, requester in list(readers.items()):
            if room <= 0:
                break
            request = requester.request(now)
            if any(each.possible_gaps or each.spans_wanted for each in requester.streams.values()):
                self._touched[name, reader] = requester
            if request:
                room -= 1
                readers[reader] = readers.pop(reader)
                yield Topics(self._prefix, name).history(reader), request
        silent = any(requester.unanswered >= MAX_UNANSWERED for requester in readers.values())
        text = (
            f"{name} does not answer requests for history, so what the broker drops stays missing; "
            "check the broker's ACL, and the gateway's release"
        )
        gateway.silence.report(text if silent else None)

    def _take_reply(self, topic: str, requester: Requester, payload: bytes, now: float) -> None:
        reply = msgspec.json.decode(payload, type=_Reply)
        if page := reply.result:
            rows = self._parse(topic, list(map(bytes, page.events)))
            requester.answered(reply.id, page, rows, now)
        elif reply.error:
            requester.refused(reply.id, reply.error, now)

    def _parse(self, topic: str, payloads: list[bytes]) -> list[Row]:
        rows = []
        for payload in payloads:
            try:
                rows.append(to_row(payload))
            except ValueError as error:
                self._ignore(topic, error)
        self._rows += rows
        return rows

    def _ignore(self, topic: str, error: Exception) -> None:
        self._bad_message.report(f"ignored a message on {topic} that makes no sense: {error}")

    def _set_online(self, name: str, online: bool) -> None:
        gateway = self._gateway(name)
        if online and not gateway.online:
            for requester in gateway.readers.values():
                requester.ask_again()
        gateway.online = online

    def _touch(self, gateway: str, reader: str) -> Requester:
        self._set_online(gateway, True)
        requester = self._touched[gateway, reader] = self._requester(gateway, reader)
        return requester

    def _requester(self, gateway: str, reader: str) -> Requester:
        readers = self._gateway(gateway).readers
        if reader not in readers:
            readers[reader] = Requester(self._client)
        return readers[reader]

    def _gateway(self, name: str) -> _Gateway:
        if name not in self._gateways:
            self._gateways[name] = _Gateway(Trouble(f"{name} answers requests for history again"))
        return self._gateways[name]
