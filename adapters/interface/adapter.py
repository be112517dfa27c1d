"""The contract between an adapter and whoever runs it."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Sequence
from typing import ClassVar, Generic, Literal, Protocol, TypeVar

from adapters.interface.commands.mailbox import Mailbox
from adapters.interface.reports import Fault, Identity, Measurement, Moment, Read, Report
from adapters.interface.settings import ReaderSettings
from adapters.links.pool import Links


class Sink(Protocol):
    """Takes what one reader's adapter reports.

    `store` and `deliver` take their reports when called, and in the order of the calls. Cancelling
    the wait for their result takes nothing back.
    """

    @property
    def checkpoint(self) -> bytes:
        """The last checkpoint that was stored, by this adapter or by one before a restart.

        After cancelling the wait for a `store`, await `store([])` before you judge by it.
        """

    @property
    def debts(self) -> bytes:
        """What `owe` was last given, by this adapter or by one before a restart."""

    @property
    def mailbox(self) -> Mailbox:
        """Where commands for the reader wait."""

    def store(
        self,
        reports: Sequence[Report],
        *,
        checkpoint: bytes | None = None,
        received_at: Moment | None = None,
    ) -> Awaitable[bool]:
        """Commit reports and checkpoint together. For what the reader still holds.

        True means that they are on disk and the reader may forget them. False means that there is
        no room and nothing was stored: leave them in the reader and try again later.
        """

    def deliver(
        self, reports: Sequence[Report], *, received_at: Moment | None = None
    ) -> Awaitable[bool]:
        """Like `store`, for what the reader keeps no copy of: without room, it counts as lost."""

    def forget_checkpoint(self) -> None:
        """Say that the reader has let go of what the checkpoint describes."""

    async def owe(self, debts: bytes) -> None:
        """Commit, if there is room, what must be undone in the reader even after a crash."""

    def watched(self, until: Moment, resting: Sequence[Read] = ()) -> None:
        """Say that the reader was reading until then, and that all it read has been reported.

        Without this no tag departs. `resting` are tags that are still there, and give no read.
        """

    def repeats_after(self, valid_time_s: float) -> None:
        """Say for how long the reader keeps quiet about a tag that it has just reported."""

    def timer_started(self, at: Moment | None) -> None:
        """Say when the reader's 24-hour timer last stood at zero, so that a restart is announced.

        None says that a command has changed it.
        """

    def online(self) -> None: ...

    def offline(self, why: str) -> None: ...

    def identified(self, identity: Identity) -> None: ...

    def problem(self, key: str, text: str | None) -> None:
        """Show a lasting problem in the reader's status, or with None take it away."""

    def count(self, fault: Fault, times: int = 1) -> None: ...

    def measure(self, name: Measurement, value: float) -> None: ...


SettingsT = TypeVar("SettingsT", bound=ReaderSettings)


class Adapter(ABC, Generic[SettingsT]):
    """One reader in one mode. An instance runs once; a restart makes a new one."""

    # The key that says where the reader is: we open its `port`, or it dials our `listen`.
    needs: ClassVar[Literal["port", "listen"]] = "port"

    def __init__(self, name: str, settings: SettingsT, sink: Sink, links: Links) -> None:
        self.name = name
        self.settings = settings
        self.sink = sink
        self.links = links

    @abstractmethod
    async def run(self) -> None:
        """Serve the reader until cancelled. Raise ReaderError when it cannot be used."""
