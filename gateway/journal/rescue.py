"""Makes a new journal from what can be read of a damaged one.

The damaged files move to `rescue/`, which is renamed once the new journal stands, so a rescue that
was interrupted starts over. Rescued events keep their bytes, and with them their ids.
"""

import errno
import json
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from gateway.events import Draft
from gateway.journal.database import FILE_NAME, PAGE_BYTES, Database, sync
from gateway.journal.errors import JournalError, translated
from gateway.journal.folder import Folder
from gateway.journal.queues import Queue, queue_in, streams_of
from gateway.journal.records import MARK, Record, key_of, numbered, pack, unpack
from gateway.journal.wal import log_of

_WORK_FOLDER = "rescue"
# Of the events that were delivered already, the newest so many are rescued. Readers wait meanwhile.
MAX_KEPT = 250_000
# A rescue writes each event twice, and leaves as much room again.
_COPIES = 3
# In a reader's state: the rest of it came from a damaged file, and may be old or missing.
STATE_IN_DOUBT = "in_doubt"
# Marks that of a copy, whose original may have stored more.
STATE_RESTORED = "restored"

# Makes a reader's `loss` event from the number of events that are gone, if that is known.
Announce = Callable[[str, int | None], Draft]
# The readers, each with its state if that is in memory.
States = Mapping[str, Mapping[str, bytes] | None]


@dataclass
class _Readable:
    queues: dict[str, Queue] = field(default_factory=dict)
    state: dict[str, dict[str, bytes]] = field(default_factory=dict)


def unfinished(folder: Path) -> bool:
    return (folder / _WORK_FOLDER).exists()


def move_aside(folder: Path) -> None:
    """Call this before closing the database, or SQLite would fold in its log and delete it."""
    work, path = folder / _WORK_FOLDER, folder / FILE_NAME
    work.mkdir(exist_ok=True)
    if not (work / FILE_NAME).exists():
        for file in (log_of(path), path):
            with suppress(FileNotFoundError):
                file.rename(work / file.name)
    sync(work)
    sync(folder)


def rebuild(
    folder: Path, readers: States, known: Mapping[str, Queue] | None, announce: Announce, run: str
) -> Path:
    """`known` has the true counters, with their stream ended, if we ran until now.

    Returns where the old files are kept.
    """
    work, path = folder / _WORK_FOLDER, folder / FILE_NAME
    for leftover in folder.glob(f"{FILE_NAME}-*"):
        leftover.unlink()
    scratch = work / "found.db"
    scratch.unlink(missing_ok=True)
    with Database.building(path) as new:
        new.sql.execute("ATTACH ? AS scratch", [str(scratch)])
        new.sql.executescript("""
            PRAGMA scratch.journal_mode = OFF;
            PRAGMA scratch.synchronous = OFF;
            CREATE TABLE scratch.found (key INTEGER PRIMARY KEY, record BLOB);
            BEGIN;
        """)
        readable = _read_what_is_left(work / FILE_NAME)
        queues = _newest_kept(readable.queues | dict(known or {}), work)
        found = _collect(new, work / FILE_NAME, queues)
        for number, name in enumerate(sorted({*readers, *queues, *found}), 1):
            queue = Queue(number, name)
            # Counters read from a damaged file may be old ones, and would understate the loss.
            old = None if known is None else known.get(name, queue)
            if name in found:
                # What lies beyond the true counters was never committed, and so comes again.
                last = old.newest if old else key_of(1, 0) - 1
                queue = _refill(new, queue, found[name], queues.get(name, queue), last)
            ends = queues.get(name, queue).earlier
            queue = queue._replace(earlier=streams_of(new.records(queue, 0), ends))
            lost = None if old is None else max(0, old.waiting - queue.waiting)
            new.save_queue(_append(new, queue, announce(name, lost), run))
            state = readers.get(name)
            if state is None:
                state = readable.state.get(name, {}) | {STATE_IN_DOUBT: b"1"}
            new.save_state(queue, state)
        new.sql.commit()
    scratch.unlink()
    kept = folder / f"damaged-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}-{_stream(path)}"
    work.rename(kept)
    return kept


def _stream(path: Path) -> str:
    with closing(Database(path, "ro")) as database:
        return database.stream()


def _read_what_is_left(path: Path) -> _Readable:
    readable = _Readable()
    with suppress(JournalError), translated(), closing(Database(path, "ro")) as old:
        readable.queues = old.queues()
        for name, queue in readable.queues.items():
            readable.state[name] = old.state(queue)
        readable.queues = {name: q.ending(old.stream()) for name, q in readable.queues.items()}
    if not readable.queues:
        # Without counters, all that was kept would be sent again. Older ones only send more.
        records = chain(_scanned(path), _scanned(log_of(path)))
        found = [queue_in(record) for record in records if not record.position]
        readable.queues = {queue.name: queue for queue in sorted(found, key=_progress)}
    return readable


def _progress(queue: Queue) -> tuple[int, int, int]:
    return queue.newest, queue.delivered, queue.deleted


def _newest_kept(queues: Mapping[str, Queue], work: Path) -> dict[str, Queue]:
    """Kept events must not take the room that the rescue of the waiting ones needs."""
    kept, waiting = sum(q.kept for q in queues.values()), sum(q.waiting for q in queues.values())
    event_bytes = sum(file.stat().st_size for file in work.iterdir()) / max(1, kept + waiting)
    room = int(Folder(work).free_bytes() / _COPIES / max(1, event_bytes)) - waiting
    most = max(0, min(MAX_KEPT, kept, room))
    return {
        name: queue._replace(deleted=queue.delivered - queue.kept * most // max(1, kept))
        for name, queue in queues.items()
    }


def _collect(new: Database, path: Path, queues: Mapping[str, Queue]) -> dict[str, int]:
    """Put every whole record into `found`. Returns the numbers that their readers had."""
    names: dict[int, str] = {}
    deleted = {queue.key(0): queue.deleted for queue in queues.values()}
    for source in (_scanned(path), _scanned(log_of(path)), _queried(path, queues)):
        for record in source:
            base = record.key - record.position
            if record.position <= deleted.get(base, 0):
                continue
            if base not in names:
                names[base] = json.loads(record.payload)["reader"]
            new.sql.execute("INSERT OR IGNORE INTO found VALUES (?,?)", (record.key, pack(*record)))
    return {name: base for base, name in names.items()}


def _scanned(path: Path) -> Iterator[Record]:
    """The records that lie in one piece in a file. Some of them have been delivered already."""
    if not path.exists():
        return
    with path.open("rb") as file:
        data, done = bytes(2 * PAGE_BYTES), 0
        for start in range(0, path.stat().st_size, PAGE_BYTES):
            # In the log, a page lies across two of these blocks.
            data = data[-PAGE_BYTES:] + _block(file.fileno(), start).ljust(PAGE_BYTES)
            at = done = max(0, done - PAGE_BYTES)
            while (at := data.find(MARK, at)) >= 0:
                if record := unpack(data, at):
                    done = at + 1
                    yield record
                at += 1


def _block(descriptor: int, start: int) -> bytes:
    """Empty at a bad sector. In a mapped file, that would end the process with SIGBUS."""
    try:
        return os.pread(descriptor, PAGE_BYTES, start)
    except OSError as error:
        if error.errno != errno.EIO:
            raise
        return b""


def _queried(path: Path, queues: Mapping[str, Queue]) -> Iterator[Record]:
    """The records that SQLite still finds. Only it can join those that span pages."""
    places = [place for q in queues.values() for place in q.places(q.deleted, q.newest)]
    for table, *keys in places:
        query = f"SELECT record FROM {table} WHERE key > ? AND key <= ? ORDER BY key"
        for order in ("ASC", "DESC"):
            with suppress(JournalError), translated(), closing(Database(path, "ro")) as old:
                for (data,) in old.sql.execute(f"{query} {order}", keys):
                    if isinstance(data, bytes) and (record := unpack(data)):
                        yield record
                break


def _refill(new: Database, queue: Queue, base: int, old: Queue, last: int) -> Queue:
    keys = base + old.deleted, base + last
    position = delivered = 0
    for (data,) in new.sql.execute("SELECT record FROM found WHERE key > ? AND key <= ?", keys):
        if record := unpack(data):
            position += 1
            delivered += record.position <= old.delivered
            key = queue.key(position)
            new.insert(queue._replace(newest=position - 1), [key, pack(key, *record[1:])])
    if delivered:
        new.add_delivery(queue, 1)
    return queue._replace(newest=position, delivered=delivered)


def _append(new: Database, queue: Queue, draft: Draft, run: str) -> Queue:
    (payload,) = numbered([draft], new.stream(), queue.name, 0, run)
    key = queue.key(queue.newest + 1)
    new.insert(queue, [key, pack(key, time.time(), draft.type, payload)])
    return queue._replace(seq=1, newest=queue.newest + 1)
