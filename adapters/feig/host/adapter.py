"""Host mode, and the CPR's notification mode, which is host mode with a waiting inventory."""

import time
from collections import deque

from adapters.feig.commands.console import Console
from adapters.feig.host.commands import Tag
from adapters.feig.host.inventory import Inventory, Round
from adapters.feig.host.memory import TagError, UnansweredError, read_memory
from adapters.feig.queries import Queries
from adapters.feig.session import Session
from adapters.feig.settings import FeigSettings
from adapters.field import Field
from adapters.interface import Adapter, Sink
from adapters.links.line import Line
from adapters.links.pool import Links
from adapters.reports import Read

# While the blocks of many tags are read, those that are done go out this often.
REPORT_EVERY_S = 0.25
# One tag that leaves too soon for its blocks is no problem. This many in a row are.
MAX_FAILED_TAGS = 3
# Under lasting disturbance one round in this many counts, or no tag could ever leave and return.
MAX_INCOMPLETE_ROUNDS = 10
# A resting tag that makes no sense would give an event in every round.
REMEMBERED_UNDECODABLE = 64
# How often a reader whose field is off has to show that it is still there.
FIELD_OFF_STEP_S = 1

_TOO_MANY = "the field holds more tags than the reader can list; take some away"


class HostAdapter(Adapter[FeigSettings]):
    def __init__(self, name: str, settings: FeigSettings, sink: Sink, links: Links) -> None:
        super().__init__(name, settings, sink, links)
        self._field = Field(sink, settings.forget_after_s)
        self._undecodable: deque[bytes] = deque(maxlen=REMEMBERED_UNDECODABLE)
        self._failed_tags = 0
        self._incomplete_rounds = 0

    async def run(self) -> None:
        async with self.links.line(self.settings) as line:
            queries = Queries(self.name, Session(line, self.settings, self.sink.count), self.sink)
            await queries.introduce()
            with self.sink.mailbox.attended():
                await self._poll(line, Console(queries, self.sink))

    async def _poll(self, line: Line, console: Console) -> None:
        queries, inventory, wait = console.queries, console.inventory, False
        while True:
            # A command may have silenced a new tag, which a waiting inventory would never list.
            wait &= not await console.attend()
            await queries.check_health(buffer=False)
            await queries.check_inputs()
            if console.field_off:  # An inventory would switch it on, or have all tags leave.
                await console.rest(min(FIELD_OFF_STEP_S, queries.inputs_due_in_s))
                await queries.session.fence()
                continue
            started_at = time.monotonic()
            found = await self._look(queries.session, inventory, wait=wait)
            self.sink.online()
            self.sink.problem("field", _TOO_MANY if found.overflow else None)
            waited_s = time.monotonic() - started_at if wait else 0
            # The checkpoint lists the tags that have not yet been missed for long enough.
            empty = found.complete and not found.tags and not self.sink.checkpoint
            wait = self._may_wait(line, inventory) and empty
            await console.rest(self.settings.poll_ms / 1000 - waited_s)

    def _may_wait(self, line: Line, inventory: Inventory) -> bool:
        return False

    async def _look(self, session: Session, inventory: Inventory, *, wait: bool) -> Round:
        """One round. A tag that was listed gives its read, whatever fails afterwards."""
        found, data = Round(), dict[bytes, bytes | None]()
        try:
            await inventory.take(found, wait=wait)
            if self.settings.read_blocks:
                await self._read_new_tags(session, found, data)
        finally:
            reads = [_read(tag, data.get(tag.id)) for tag in found.tags.values()]
            await self._field.report(reads, complete=self._counts(found))
        for each in found.undecodable[:REMEMBERED_UNDECODABLE]:
            if each.raw not in self._undecodable:
                self._undecodable.append(each.raw)
                await self.sink.deliver([each])
        return found

    def _counts(self, found: Round) -> bool:
        self._incomplete_rounds = 0 if found.complete else self._incomplete_rounds + 1
        return self._incomplete_rounds % MAX_INCOMPLETE_ROUNDS == 0

    async def _read_new_tags(
        self, session: Session, found: Round, data: dict[bytes, bytes | None]
    ) -> None:
        done: list[Read] = []
        reported_at = time.monotonic()
        for tag in [tag for tag in found.tags.values() if not self._field.knows(tag.id)]:
            try:
                data[tag.id] = await read_memory(
                    session, tag, self.settings.first_block, self.settings.read_blocks
                )
            except TagError as error:
                self._note_failure(error)
                if isinstance(error, UnansweredError) and self._failed_tags >= MAX_FAILED_TAGS:
                    return  # Every further tag would cost its timeouts too.
            else:
                self._failed_tags = 0
                self.sink.problem("blocks", None)
            done.append(_read(tag, data.get(tag.id)))
            if time.monotonic() - reported_at >= REPORT_EVERY_S:
                await self._field.report(done, complete=False)
                done, reported_at = [], time.monotonic()

    def _note_failure(self, error: TagError) -> None:
        self._failed_tags += 1
        if self._failed_tags >= MAX_FAILED_TAGS:
            advice = "check `first_block` and `read_blocks`"
            self.sink.problem("blocks", f"reads go out without data: {error}; {advice}")


class CprNotificationAdapter(HostAdapter):
    """While the field is empty, the reader answers an inventory only once a tag comes (NTFC)."""

    _on_bus = False

    def _may_wait(self, line: Line, inventory: Inventory) -> bool:
        # A neighbour that is away leaves the line only until its next try.
        self._on_bus |= line.shared
        if self._on_bus:
            why = "waiting for tags would block the other readers on its port"
        elif not inventory.can_notify:
            why = "its firmware has no inventory with notification"
        else:
            self.sink.problem("notification", None)
            return True
        self.sink.problem("notification", f'the reader is polled, since {why}; set mode = "host"')
        return False


def _read(tag: Tag, data: bytes | None) -> Read:
    return Read(tag.id, tag.protocol, data=data)
