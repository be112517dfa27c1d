"""Whether a reader is the device that we take it for.

A changed device id is told. With `device_id`, nothing is taken from a reader that has not shown it.
"""

import asyncio
import time
from collections.abc import Awaitable, Sequence
from typing import Any

from adapters.interface.adapter import Sink
from adapters.interface.errors import WrongDeviceError
from adapters.interface.pin import check_pin
from adapters.interface.reports import Identity, Moment, Read, Report

STATE_KEY = "device"
# Of a reader that keeps no copy. What comes beyond this is announced as lost.
MAX_WAITING_REPORTS = 10_000
# A reader's first line may come just ahead of its id, which is no fault.
TELL_AFTER_S = 1

UNCHECKED = "it has not told its device id, so `device_id` cannot be checked and nothing is read"


def changed(before: str, now: str) -> str | None:
    if now == before:
        return None
    return (
        f"its device id was {before} and is now {now}. If two ports have swapped names, reads go "
        f'out under the wrong one; if the reader was replaced, set device_id = "{now}"'
    )


class PinnedSink:
    """Has every member of `Sink`, and serves one run of an adapter."""

    def __init__(self, sink: Sink, pin: str) -> None:
        self._sink = sink
        self._pin = pin
        self._checked = self._online = False
        self._waiting: list[tuple[Sequence[Report], Moment]] = []
        self._room = MAX_WAITING_REPORTS

    def __getattr__(self, name: str) -> Any:
        return getattr(self._sink, name)

    def identified(self, identity: Identity) -> None:
        try:
            check_pin(self._pin, identity)
        except WrongDeviceError as error:
            self._lose_device(str(error))
            raise
        self._checked = True
        self._sink.identified(identity)
        if self._online:
            self._sink.online()
        for reports, received_at in self._take_waiting():
            self._sink.deliver(reports, received_at=received_at)

    def store(self, reports: Sequence[Report], **options: Any) -> Awaitable[bool]:
        if self._checked or not (reports or options):
            return self._sink.store(reports, **options)
        return _at_once(stored=False)

    def deliver(
        self, reports: Sequence[Report], *, received_at: Moment | None = None
    ) -> Awaitable[bool]:
        if self._checked:
            return self._sink.deliver(reports, received_at=received_at)
        self._room -= len(reports)
        if self._room >= 0:
            self._waiting.append((reports, received_at or time.monotonic()))
        else:
            self._sink.missed("not_listening")
        return _at_once(stored=self._room >= 0)

    def forget_checkpoint(self) -> None:
        if self._checked:
            self._sink.forget_checkpoint()

    def timer_started(self, at: Moment | None) -> None:
        if self._checked:
            self._sink.timer_started(at)

    def watched(self, until: Moment, resting: Sequence[Read] = ()) -> None:
        if self._checked:
            self._sink.watched(until, resting)

    def online(self) -> None:
        if self._checked:
            self._sink.online()
        elif not self._online:
            asyncio.get_running_loop().call_later(TELL_AFTER_S, self._tell_unchecked)
        self._online = True

    def _tell_unchecked(self) -> None:
        if self._online and not self._checked:
            self._sink.offline(UNCHECKED)

    def close(self) -> None:
        """When the adapter has ended."""
        self._online = False
        self._drop_waiting()

    def offline(self, why: str) -> None:
        self._online = False
        self._lose_device(why)

    def _lose_device(self, why: str) -> None:
        """The next to tell its id may not be the one that has sent what waits."""
        self._checked = False
        self._sink.offline(why)
        self._drop_waiting()

    def _drop_waiting(self) -> None:
        if self._take_waiting():
            self._sink.missed("not_listening")

    def _take_waiting(self) -> list[tuple[Sequence[Report], Moment]]:
        waiting, self._waiting, self._room = self._waiting, [], MAX_WAITING_REPORTS
        return waiting


def _at_once(*, stored: bool) -> Awaitable[bool]:
    result: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
    result.set_result(stored)
    return result
