"""With `level = "debug"`: a record of what became of each thing that an adapter handed over."""

import logging
from collections import Counter
from collections.abc import Iterable
from operator import attrgetter

import structlog

from adapters.interface.reports import Read
from gateway.readers.batch import Batch

log = structlog.get_logger()

MAX_TAG_IDS = 20


def committed(
    reader: str, batch: Batch, reports: Iterable[object], *, stored: bool, held: bool
) -> None:
    if not ((batch.drafts or batch.filtered) and log.is_enabled_for(logging.DEBUG)):
        return
    reads = [each for each in reports if isinstance(each, Read)]
    fields = {
        "events": dict(Counter(map(attrgetter("type"), batch.drafts))),
        "filtered": dict(Counter(batch.filtered)),
        "possible_repeats": sum(read.possible_repeat for read in reads),
        "tag_ids": [(read.tag_id or b"").hex().upper() for read in reads[:MAX_TAG_IDS]],
    }
    if stored:
        outcome = "stored" if batch.drafts else "filtered"
    else:
        outcome = "left in the reader, for lack of room" if held else "lost, for lack of room"
    log.debug(outcome, reader=reader, **{name: value for name, value in fields.items() if value})


def dropped_repeats(reader: str, count: int) -> None:
    log.debug("dropped repeats of stored records", reader=reader, count=count)


def released(reader: str) -> None:
    log.debug("the reader has cleared what was stored", reader=reader)
