"""Ends the stays, alarms and inputs of a reader that is gone, or is of another kind now.

A people counter's totals go when nobody is to count, or all who pass meanwhile would count later.
"""

import asyncio
import time
from collections.abc import Mapping

from adapters.common.tasks import finish
from adapters.interface.settings import common_key
from gateway import events
from gateway.journal import Journal
from gateway.readers import gate, loss_count
from gateway.readers.batch import PEOPLE_KEY, Batch
from gateway.readers.processor import ReadProcessor
from gateway.settings import ReaderConfig

RETRY_S = 1
# For an entry that is with the journal when its reader returns to the configuration.
_SETTLE_S = 60
# The model and mode under which they began. It is stored only while any of them lasts.
_ORIGIN = "origin"
_LEVELS = {"input": events.Input, "alarm": events.Alarm}


def end_due(batch: Batch, state: Mapping[str, bytes], processor: ReadProcessor) -> None:
    """Call this before the batch takes its reports, which may begin them anew."""
    if PEOPLE_KEY in state and not common_key(processor.settings, "people_counter"):
        batch.remember(PEOPLE_KEY, None)
    if _ORIGIN in state and state[_ORIGIN] != _origin(processor.settings):
        _end_all(batch, state, processor)
    elif processor.presence:
        processor.end_unwanted_stays(batch.writer(time.monotonic()))


def note_origin(batch: Batch, state: Mapping[str, bytes], processor: ReadProcessor) -> None:
    """Call this once the batch has its reports."""
    lasting = processor.presence or _active_levels({**state, **batch.changes})
    batch.remember(_ORIGIN, _origin(processor.settings) if lasting else None)


async def end_removed(gateway: str, reader: str, journal: Journal) -> None:
    """For a reader that has left the configuration. Waits for room in the journal."""
    while not await finish(_store_end(gateway, reader, journal), _SETTLE_S):  # noqa: ASYNC110
        await asyncio.sleep(RETRY_S)


async def _store_end(gateway: str, reader: str, journal: Journal) -> bool:
    state = journal.state(reader)
    processor = ReadProcessor(ReaderConfig(model="", mode=""), state)
    batch = Batch(gateway, reader, state, processor)
    lost = loss_count.LossCount(gateway, reader, state)
    lost.add_to(batch)
    _end_all(batch, state, processor)
    batch.changes |= processor.presence.changes()
    for key in (_ORIGIN, PEOPLE_KEY, gate.STATE_KEY, loss_count.STATE_KEY):
        batch.remember(key, None)
    if not (stored := batch.empty or await journal.submit(batch.entry)):
        lost.hand_over(state)
    return stored


def _end_all(batch: Batch, state: Mapping[str, bytes], processor: ReadProcessor) -> None:
    writer = batch.writer(time.monotonic())
    processor.presence.end(writer, lambda _: True)
    for key in _active_levels(state):
        kind, _, name = key.partition("/")
        batch.remember(key, None)
        writer.add(_LEVELS[kind], name=name, active=False, forced=True)


def _active_levels(state: Mapping[str, bytes | None]) -> list[str]:
    return sorted(key for key, on in state.items() if on and key.partition("/")[0] in _LEVELS)


def _origin(settings: ReaderConfig) -> bytes:
    return f"{settings.model} {settings.mode}".encode()
