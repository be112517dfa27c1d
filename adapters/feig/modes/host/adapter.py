"""The steps of a round: commands and queries, the inventory, and the blocks of new tags."""

import time
from collections import deque
from itertools import islice

from adapters.common.field import Field
from adapters.common.host_mode import HostModeAdapter, Round
from adapters.feig.modes.host.blocks import Blocks, read_of
from adapters.feig.modes.host.rounds import Rounds
from adapters.feig.operations.console import connected
from adapters.feig.operations.inventory import Inventory, Listing
from adapters.feig.settings import FeigSettings
from adapters.interface.reports import Read
from adapters.links.line import Line

# A resting tag that makes no sense would give an event in every round.
REMEMBERED_UNDECODABLE = 64
# How often a reader whose field is off has to show that it is still there.
FIELD_OFF_STEP_S = 1
# How many ids of a round are looked at for a PC word.
SAMPLED_IDS = 3


class HostAdapter(HostModeAdapter[FeigSettings]):
    # Whether the next inventory is to wait for a tag, and for how long the last one did.
    _wait, _waited_s = False, 0.0
    _found_nothing = False

    async def run(self) -> None:
        settings, sink = self.settings, self.sink
        self.field = Field(sink, settings.forget_after_s, lambda _: bool(settings.read_blocks))
        self._undecodable: deque[bytes] = deque(maxlen=REMEMBERED_UNDECODABLE)
        self._rounds = Rounds(sink, settings.forget_after_s)
        async with connected(self) as self._console:
            self._blocks = Blocks(self._console.session, self.field, sink)
            self._console.queries.contents.of_inventories()
            with sink.mailbox.attended():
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
        listing, data, started_at = Listing(), dict[bytes, bytes](), time.monotonic()
        try:
            await self._take_inventory(listing)
            if self.settings.read_blocks:
                await self._blocks.read(listing, data)
        finally:
            found.reads = [read_of(tag, data) for tag in listing.tags.values()]
            found.complete = listing.complete
        for each in listing.undecodable[:REMEMBERED_UNDECODABLE]:
            if each.raw not in self._undecodable:
                self._undecodable.append(each.raw)
                found.undecodable.append(each)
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

    async def _take_inventory(self, listing: Listing) -> None:
        try:
            await self._console.inventory.take(listing, wait=self._wait)
        finally:
            self._rounds.judge(listing)
        sampled = islice(listing.tags.values(), SAMPLED_IDS)
        self._console.queries.contents.of_epcs(tag.idd for tag in sampled if tag.is_epc)
        if back := [listing.tags[tag_id] for tag_id in self._rounds.returned(listing)]:
            self.sink.deliver([Read(tag.id, tag.protocol, possible_repeat=True) for tag in back])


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
