"""Host mode, and the CPR's notification mode, which is host mode with a waiting inventory."""

import time
from collections import deque

from adapters.common.field import Field
from adapters.common.host_mode import HostModeAdapter, Round
from adapters.feig.operations.console import connected
from adapters.feig.operations.inventory import Inventory, Listing
from adapters.feig.operations.tag_memory import TagError, UnansweredError, read_memory
from adapters.feig.protocol.tag_commands import Tag
from adapters.feig.session import Session
from adapters.feig.settings import FeigSettings
from adapters.interface.reports import Read
from adapters.links.line import Line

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


class HostAdapter(HostModeAdapter[FeigSettings]):
    _failed_tags = _incomplete_rounds = 0
    # Whether the next inventory is to wait for a tag, and for how long the last one did.
    _wait, _waited_s = False, 0.0
    _found_nothing = False

    async def run(self) -> None:
        self.field = Field(self.sink, self.settings.forget_after_s)
        self._undecodable: deque[bytes] = deque(maxlen=REMEMBERED_UNDECODABLE)
        async with connected(self) as self._console:
            with self.sink.mailbox.attended():
                await self.poll()

    async def before_round(self) -> bool:
        console = self._console
        # A command may have silenced a new tag, which a waiting inventory would never list.
        self._wait &= not await console.attend()
        await console.queries.check_health(buffer=False)
        await console.queries.check_inputs()
        return not console.field_off

    async def look(self, found: Round) -> None:
        """A tag that was listed gives its read, whatever fails afterwards."""
        listing, data, started_at = Listing(), dict[bytes, bytes | None](), time.monotonic()
        try:
            await self._console.inventory.take(listing, wait=self._wait)
            if self.settings.read_blocks:
                await self._read_new_tags(self._console.session, listing, data)
        finally:
            found.reads = [_read(tag, data.get(tag.id)) for tag in listing.tags.values()]
            found.complete = self._counts(listing)
        for each in listing.undecodable[:REMEMBERED_UNDECODABLE]:
            if each.raw not in self._undecodable:
                self._undecodable.append(each.raw)
                found.undecodable.append(each)
        self.sink.problem("field", _TOO_MANY if listing.overflow else None)
        self._waited_s = time.monotonic() - started_at if self._wait else 0
        self._found_nothing = listing.complete and not listing.tags

    async def after_round(self) -> None:
        console = self._console
        if console.field_off:
            await console.session.fence()
            return
        # The checkpoint lists the tags that have not yet been missed for long enough.
        empty = self._found_nothing and not self.sink.checkpoint
        self._wait = self._may_wait(console.session.line, console.inventory) and empty

    async def rest(self) -> None:
        console = self._console
        if console.field_off:
            await console.rest(min(FIELD_OFF_STEP_S, console.queries.inputs_due_in_s))
        else:
            await console.rest(self.settings.poll_ms / 1000 - self._waited_s)

    def _may_wait(self, line: Line, inventory: Inventory) -> bool:
        return False

    def _counts(self, found: Listing) -> bool:
        self._incomplete_rounds = 0 if found.complete else self._incomplete_rounds + 1
        return self._incomplete_rounds % MAX_INCOMPLETE_ROUNDS == 0

    async def _read_new_tags(
        self, session: Session, found: Listing, data: dict[bytes, bytes | None]
    ) -> None:
        done: list[Read] = []
        reported_at = time.monotonic()
        for tag in [tag for tag in found.tags.values() if self.field.data_due(tag.id)]:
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
                await self.field.report(done, complete=False)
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
