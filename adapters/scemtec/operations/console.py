"""What a command's handler works with, and how an adapter gives commands their turn.

Only ESC stops AutoExec, so it keeps running, and its output looks like any reply. A command
therefore never uses a function that the command buffer (1020) holds.
"""

import asyncio
import re
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from adapters.common.null_sink import NullSink
from adapters.interface.adapter import Sink
from adapters.interface.commands.declaration import Code, CommandError
from adapters.interface.commands.mailbox import Mailbox
from adapters.interface.errors import NoReplyError, ReaderError
from adapters.links.line import Line
from adapters.scemtec.operations import queries
from adapters.scemtec.operations.queries import Queries
from adapters.scemtec.protocol import codes
from adapters.scemtec.protocol.frames import Frame
from adapters.scemtec.session import Session
from adapters.scemtec.settings import ScemtecSettings

# How long to listen for AutoExec where the reader will not list its command buffer.
AUTOEXEC_LISTEN_S = 0.3
RELEASE_RETRY_S = 0.5
RESTART_S = 5
STOP_GRACE_S = 0.5

_DEBT = re.compile(r"(200[389])([0-9A-F]{4});")

# These tell a state, which is the same whoever has asked for it.
_SHARED = queries.FUNCTIONS | {codes.GET_CLOCK, codes.ISO_TURNED[0], codes.COMMAND_BUFFER}
_CODES: dict[str, Code] = {
    **dict.fromkeys(codes.UNSUPPORTED, "unsupported"),
    codes.NO_TAG: "tag_error",
}


@dataclass(frozen=True)
class Switch:
    """One bit of 2003, 2008 or 2009."""

    function: str
    mask: int


@dataclass
class State:
    """What commands have left behind. It outlasts a connection, so a relay drops after one."""

    release_at: dict[Switch, float] = field(default_factory=dict)
    # 2003 sets all LEDs at once, and no function reads them.
    leds: int = 0
    field_off: bool = False
    tags_may_be_quiet: bool = False
    # In host mode: the antenna for tag commands, and the one that polling is to come back to.
    antenna: int | None = None
    polled_antenna: int | None = None


_STATES: WeakKeyDictionary[Mailbox, State] = WeakKeyDictionary()


class Console:
    def __init__(self, queries: Queries, settings: ScemtecSettings, sink: Sink) -> None:
        self.queries = queries
        self.session = queries.session
        self.settings = settings
        self.sink = sink
        self.state = _STATES.setdefault(sink.mailbox, State())
        # The functions that AutoExec runs, as of the last command.
        self.autoexec: set[str] = set()
        self._listed: set[str] | None = None

    @property
    def in_service(self) -> bool:
        """False on the command line, where no adapter runs."""
        return not isinstance(self.sink, NullSink)

    @property
    def polls(self) -> bool:
        return self.in_service and self.settings.mode == "host"

    @asynccontextmanager
    async def attending(self) -> AsyncIterator["Console"]:
        # A pulse that a crash has cut short ends at once: its time is not known any more.
        for function, mask in _DEBT.findall(self.sink.debts.decode("latin-1")):
            self.state.release_at.setdefault(Switch(function, int(mask, 16)), 0)
        with self.sink.mailbox.attended():
            try:
                yield self
            except asyncio.CancelledError:
                await self.release_all()
                raise

    def until_due(self, most_s: float) -> float:
        now = time.monotonic()
        return max(0, min([most_s, *(at - now for at in self.state.release_at.values())]))

    async def rest(self, duration_s: float) -> None:
        await self.sink.mailbox.rest(self.until_due(duration_s))

    async def attend(self, *, commands: bool = True) -> None:
        """Release the outputs whose time is up, and run a command if one is due."""
        for switch, at in list(self.state.release_at.items()):
            if at <= time.monotonic():
                self.state.release_at[switch] = time.monotonic() + RELEASE_RETRY_S
                with suppress(NoReplyError):
                    await self._release(switch)
                await self._commit_debts()
        if commands:
            await self.sink.mailbox.serve(self)

    async def release_all(self) -> None:
        """On stopping: nobody would switch them off later."""
        with suppress(ReaderError, TimeoutError):
            async with asyncio.timeout(STOP_GRACE_S):
                for switch in list(self.state.release_at):
                    await self._release(switch)
                await self._commit_debts()

    async def set_release(self, switch: Switch, at: float | None) -> None:
        """Say when an output is to go off, or with None that it is not, and commit which are."""
        if at is None:
            self.state.release_at.pop(switch, None)
        else:
            self.state.release_at[switch] = at
        await self._commit_debts()

    async def switch(self, switch: Switch, *, on: bool) -> None:
        bits = switch.mask * on
        if switch.function == codes.LEDS:
            self.state.leds = self.state.leds & ~switch.mask | bits
            await self.call(codes.LEDS, f"{self.state.leds:02X}")
        else:
            await self.call(switch.function, f"{switch.mask:04X}{bits:04X}")

    async def restore_field(self) -> None:
        """Before a round of polling: a resting tag must answer, and be looked for where it was."""
        if self.state.tags_may_be_quiet:
            await self.queries.insist(codes.HF_RESET)
            self.state.tags_may_be_quiet = False
        if antenna := self.state.polled_antenna:
            await self.queries.insist(codes.SET_ANTENNA, await self.queries.antenna_choice(antenna))
            self.state.polled_antenna = None

    async def learn_autoexec(self) -> None:
        if self.settings.mode not in ("scan", "notification") or self.settings.output != "autoexec":
            return
        if self._listed is None:
            self._listed = await self.queries.command_buffer() or set()
            until = time.monotonic() + AUTOEXEC_LISTEN_S
            while not self._listed and (left_s := until - time.monotonic()) > 0:
                await self.session.listen(left_s)
        self.autoexec = (self._listed or self.session.overheard) - _SHARED

    def forget_settings(self) -> None:
        self.queries.introduced, self._listed = False, None

    async def restart(self) -> None:
        self.state.leds, self.state.field_off, self.state.antenna = 0, False, None
        self.forget_settings()
        await self.call(codes.RESET, takes_s=RESTART_S)

    async def exchange(
        self,
        function: str,
        parameters: str = "",
        *,
        answered_as: str | None = None,
        takes_s: float = 0,
    ) -> list[Frame]:
        """Every part of the reply, or the error. The request is sent once."""
        if (shown := answered_as or function) in self.autoexec:
            raise CommandError(
                "unsupported",
                f"the reader's AutoExec runs function {shown} too, and the replies look alike",
            )
        parts: list[Frame] = []
        if not await self.session.request_parts(
            function, parameters, parts, answered_as=answered_as, takes_s=takes_s
        ):
            raise NoReplyError(f"no reply to function {function}")
        return parts

    async def call(self, function: str, parameters: str = "", *, takes_s: float = 0) -> str:
        """The reply's data. An error is raised, in words."""
        return data_of((await self.exchange(function, parameters, takes_s=takes_s))[-1])

    async def _release(self, switch: Switch) -> None:
        """A refusal leaves it pending, unless the reader has no such output."""
        try:
            with self.session.commanding(()):
                await self.switch(switch, on=False)
        except CommandError as error:
            if error.code != "unsupported":
                return
        del self.state.release_at[switch]

    async def _commit_debts(self) -> None:
        debts = "".join(f"{each.function}{each.mask:04X};" for each in self.state.release_at)
        others = _DEBT.sub("", self.sink.debts.decode("latin-1"))  # The note of the mark.
        await self.sink.owe((others + debts).encode("latin-1"))


def data_of(reply: Frame) -> str:
    if reply.error:
        words = f"the reader refuses function {reply.function}: {codes.describe(reply.error)}"
        raise CommandError(_CODES.get(reply.error, "refused"), words)
    return reply.data


async def open_console(settings: ScemtecSettings, line: Line) -> Console:
    sink = NullSink(settings.device_id)
    text = settings.mode in ("scan", "notification") and settings.output == "smartread"
    session = Session(line, settings.timeout_s, sink, queries.FUNCTIONS if text else ())
    console = Console(Queries(session, sink, settings), settings, sink)
    await console.queries.introduce()
    return console
