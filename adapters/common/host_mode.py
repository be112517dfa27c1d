"""Host mode, on any make: ask who is in the field, report who has entered, rest, and ask again."""

from abc import abstractmethod
from dataclasses import dataclass, field

from adapters.common.field import Field
from adapters.interface.adapter import Adapter, SettingsT
from adapters.interface.reports import Read, Undecodable


@dataclass
class Round:
    """What one look at the field has brought so far, even if it breaks off."""

    reads: list[Read] = field(default_factory=list)
    undecodable: list[Undecodable] = field(default_factory=list)
    # Whether a tag that is not among the reads was not there.
    complete: bool = True
    problem: str | None = None


class HostModeAdapter(Adapter[SettingsT]):
    """A make's `run` sets `field`, connects to the reader, and calls `poll`."""

    takes_inventories = True
    field: Field

    async def poll(self) -> None:
        self.sink.keeps_copy(False)
        self.sink.mailbox.on_tag_written = self.field.read_again
        while True:
            if await self.before_round():
                await self._run_round()
            await self.after_round()
            self.sink.online()
            await self.rest()

    async def _run_round(self) -> None:
        found = Round()
        try:
            await self.look(found)
        finally:
            # A tag that was seen before the link failed, or the gateway stopped, may not be again.
            await self.field.report(found.reads, complete=found.complete)
        if found.undecodable:
            await self.sink.deliver(found.undecodable)

    @abstractmethod
    async def before_round(self) -> bool:
        """Run what is due. False leaves the round out, since it would switch the field on."""

    @abstractmethod
    async def look(self, found: Round) -> None:
        """Fill `found` with one read for each tag, also when failing.

        A resting tag that makes no sense goes in only once.
        """

    @abstractmethod
    async def after_round(self) -> None:
        """Raises ReaderError unless the reader is there, also where the round was left out."""

    @abstractmethod
    async def rest(self) -> None:
        """Until the next round, or a command, is due."""
