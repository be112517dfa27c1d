"""Taking a capture: beside the service's adapter, or with an adapter that stores nothing."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence
from contextlib import aclosing
from typing import Annotated

import structlog
from msgspec import Meta, Struct

from adapters.common.null_sink import NullSink
from adapters.common.tasks import Backoff, stop
from adapters.interface.errors import ReaderError
from adapters.interface.pin import pin_of
from adapters.interface.reports import Report
from adapters.links.pool import Links
from adapters.registry import model_named
from gateway.capture.capture import MAX_SECONDS, Capture
from gateway.control.wire import ControlError, Request
from gateway.readers.supervisor import Supervisor
from gateway.settings import ReaderConfig

log = structlog.get_logger()

MAX_CAPTURES = 4
STEP_S = 0.1


class TakeCapture(Request):
    """Gives a stream of `Progress`."""

    reader: str
    seconds: Annotated[float, Meta(gt=0, le=MAX_SECONDS)]


class Progress(Struct):
    # The next lines of the file.
    text: str
    elapsed_s: float
    # On the links, so far.
    bytes_seen: int
    shows_bytes: bool
    # What keeps the reader from giving reads.
    problems: list[str]
    done: bool = False
    cut: str | None = None


async def _follow(
    capture: Capture,
    seconds: float,
    problems: Callable[[], list[str]],
    cut: Callable[[], str | None] = lambda: None,
) -> AsyncGenerator[Progress, None]:
    """Its end is timed apart from this stream, which a slow client holds up."""
    ending = asyncio.get_running_loop().call_later(seconds, capture.stop)
    told: list[str] = []
    try:
        while True:
            if capture.running:
                present = problems()
                for text in (each for each in present if each not in told):
                    capture.note(text)
                told = present
                if why := capture.cut or cut():
                    capture.stop(why)
            done, elapsed_s = not capture.running, min(seconds, capture.elapsed_s)
            seen, shown = capture.bytes_seen, capture.shows_bytes
            yield Progress(capture.take(), elapsed_s, seen, shown, told, done, capture.cut)
            if done:
                return
            await asyncio.sleep(STEP_S)
    finally:
        ending.cancel()
        capture.stop()


class Captures:
    """In the service. It only looks on, so it changes nothing for the adapter."""

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._running = 0

    async def take(self, request: TakeCapture) -> AsyncGenerator[Progress, None]:
        readers, name = self._supervisor.readers, request.reader
        if (reader := readers.get(name)) is None:
            raise ControlError(f"the running gateway has no reader {name[:64]!a}; reload it first")
        if self._running >= MAX_CAPTURES:
            raise ControlError(f"{MAX_CAPTURES} captures are running already; try again later")
        everybody = [each.settings for each in readers.values()]
        capture = Capture(name, reader.settings, everybody, self._supervisor.links)
        capture.start(reader.sink.checkpoint)
        log.info(f"capture of {request.seconds:g} s from the command line", reader=name)

        def cut() -> str | None:
            return None if readers.get(name) is reader else "a reload has changed the reader"

        self._running += 1
        try:
            steps = _follow(capture, request.seconds, lambda: reader.state.status.problems, cut)
            async with aclosing(steps):
                async for progress in steps:
                    yield progress
        finally:
            self._running -= 1
            capture.stop()


class _KeepsNothing(NullSink):
    """To an adapter it is a journal without room, so the reader is left with what it holds."""

    def __init__(self, pin: str | None) -> None:
        super().__init__(pin)
        self.problems: dict[str, str | None] = {}

    def store(self, reports: Sequence[Report], **_: object) -> Awaitable[bool]:  # type: ignore[override]
        refused = asyncio.get_running_loop().create_future()
        refused.set_result(False)
        return refused

    deliver = store  # type: ignore[assignment]

    def problem(self, key: str, text: str | None, *, unready: bool = False) -> None:
        self.problems[key] = text

    def offline(self, why: str) -> None:
        self.problem("offline", why)

    def online(self) -> None:
        self.problem("offline", None)


async def without_service(
    name: str, settings: ReaderConfig, seconds: float
) -> AsyncGenerator[Progress, None]:
    links, sink = Links(), _KeepsNothing(pin_of(settings))
    capture = Capture(name, settings, [], links)
    capture.start()
    capture.note("no service runs, so nothing is stored, cleared or acknowledged")

    async def run_adapter() -> None:
        backoff = Backoff()
        while True:
            try:
                await (
                    model_named(settings.model)
                    .modes[settings.mode](name, settings, sink, links)
                    .run()
                )
            except ReaderError as error:
                sink.offline(str(error))
            except Exception as error:  # noqa: BLE001 - the bytes that led to it are wanted
                sink.offline(f"the adapter has failed with {type(error).__name__}")
            await asyncio.sleep(backoff.next_s())

    adapter = asyncio.create_task(run_adapter())
    try:
        steps = _follow(capture, seconds, lambda: list(filter(None, sink.problems.values())))
        async with aclosing(steps):
            async for progress in steps:
                yield progress
    finally:
        await stop(adapter)
