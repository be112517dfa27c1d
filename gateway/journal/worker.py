"""A thread that takes calls from the event loop, in order.

It is on the path of every read. An executor does the same with four more locks and turns.
"""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")


class Worker:
    def __init__(self, name: str) -> None:
        self._calls: SimpleQueue[tuple[Callable[[], Any], asyncio.Future[Any]] | None] = (
            SimpleQueue()
        )
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def call(self, work: Callable[[], T]) -> asyncio.Future[T]:
        if self._thread.ident is None:
            self._thread.start()
        done: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._calls.put((work, done))
        return done

    def end(self) -> None:
        self._calls.put(None)

    def _run(self) -> None:
        while call := self._calls.get():
            work, done = call
            try:
                outcome: tuple[Any, Any] = done.set_result, work()
            except Exception as error:  # noqa: BLE001 - raised again in the task that waits
                outcome = done.set_exception, error
            with suppress(RuntimeError):  # The loop has been closed.
                done.get_loop().call_soon_threadsafe(_settle, done, *outcome)


def _settle(done: asyncio.Future[Any], setter: Callable[[Any], None], value: object) -> None:
    if not done.cancelled():
        setter(value)
