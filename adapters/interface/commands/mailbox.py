"""Commands that wait for their reader's adapter, which runs them between its own steps.

A command never interrupts the adapter, so none comes between a read and its clear. After each,
reading gets as much time as the command took, so a flood of them cannot starve it.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from adapters.interface.commands.declaration import Arguments, CommandError, Handler, Result
from adapters.interface.errors import ReaderError

MAX_WAITING = 32
# A door must not open long after it was asked to.
MAX_WAIT_S = 10
MAX_READING_TURN_S = 2


@dataclass(frozen=True, eq=False)
class _Job:
    handler: Handler
    arguments: Arguments
    outcome: asyncio.Future[Result]


class Mailbox:
    def __init__(self) -> None:
        # For an adapter that reads a tag's memory only once: takes the id of one that was written.
        self.on_tag_written: Callable[[bytes], None] = lambda _: None
        self._jobs: deque[_Job] = deque()
        self._attended = False
        self._next_at = 0.0
        self._posted = asyncio.Event()

    @property
    def due(self) -> bool:
        return bool(self._jobs) and time.monotonic() >= self._next_at

    @property
    def is_attended(self) -> bool:
        return self._attended

    def check_open(self) -> None:
        """Raises CommandError if a command would be turned away."""
        if not self._attended:
            raise CommandError("offline", "the gateway has no connection for commands to it")
        if len(self._jobs) >= MAX_WAITING:
            raise CommandError("busy", f"{MAX_WAITING} commands are waiting already")

    async def run(self, handler: Handler, arguments: Arguments) -> Result:
        """For whoever gives a command. Raises CommandError."""
        self.check_open()
        loop = asyncio.get_running_loop()
        self._jobs.append(job := _Job(handler, arguments, loop.create_future()))
        self._posted.set()
        late = CommandError("busy", f"its turn did not come within {MAX_WAIT_S} s")
        timer = loop.call_later(MAX_WAIT_S, self._withdraw, job, late)
        try:
            return await job.outcome
        finally:
            timer.cancel()
            self._withdraw(job, late)

    @contextmanager
    def attended(self) -> Iterator[None]:
        """For the adapter, while it has a connection on which it will call `serve`."""
        self._attended = True
        try:
            yield
        finally:
            self._attended = False
            for job in list(self._jobs):
                self._withdraw(job, CommandError("offline", "the reader went offline first"))

    async def serve(self, console: object) -> bool:
        """Run one command if one is due, and say whether. Its failure is not the adapter's."""
        if not self.due:
            return False
        job, began_at = self._jobs.popleft(), time.monotonic()
        try:
            result = await job.handler(console, job.arguments)
            if not job.outcome.done():
                job.outcome.set_result(result)
        except ReaderError as error:
            _fail(job, CommandError.of(error))
        except Exception as error:  # noqa: BLE001 - raised again in the task that waits
            _fail(job, error)
        finally:
            _fail(job, CommandError("interrupted", "it may or may not have taken effect"))
            now = time.monotonic()
            self._next_at = now + min(now - began_at, MAX_READING_TURN_S)
        return True

    async def rest(self, duration_s: float) -> None:
        """Sleep, but no longer than until a command is due."""
        if not self._jobs:
            self._posted.clear()
            timer = asyncio.get_running_loop().call_later(duration_s, self._posted.set)
            until = time.monotonic() + duration_s
            try:
                await self._posted.wait()
            finally:
                timer.cancel()
            duration_s = until - time.monotonic()
        if self._jobs:
            await asyncio.sleep(min(duration_s, self._next_at - time.monotonic()))

    def _withdraw(self, job: _Job, error: CommandError) -> None:
        with suppress(ValueError):  # It has begun.
            self._jobs.remove(job)
            _fail(job, error)


def _fail(job: _Job, error: Exception) -> None:
    if not job.outcome.done():
        job.outcome.set_exception(error)
