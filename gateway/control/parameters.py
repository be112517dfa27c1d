"""Looking at a reader's parameters and changing them, in short turns between which it reads on."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any, get_args

from adapters.interface.commands.declaration import CommandError
from adapters.interface.errors import ReaderError, RefusedError
from adapters.interface.parameters.declaration import Image, Memory, Values
from adapters.interface.parameters.destination import find_destination
from adapters.interface.parameters.plan import (
    Plan,
    UnfitError,
    blocks_of,
    make_plan,
    values_of,
    write_blocks,
)
from adapters.interface.reports import Detail
from adapters.links.addresses import Endpoint, parse_endpoint
from gateway.control.access import Access, BesideAdapter
from gateway.control.requests import Change, CountUnread, Look, Preview, Write, Written
from gateway.readers import needs
from gateway.settings import ReaderConfig

# A turn ends with the first block that is read after this time.
TURN_S = 0.05
# How long an adapter gets to fetch what a change would drop, and how often that is checked.
FETCH_S = 20
FETCH_STEP_S = 0.02


async def look(access: Access, request: Look) -> Preview:
    memory = await _memory(access)
    image = await _read_image(access, memory)
    values = values_of(memory.parameters, image)
    needed = _needed(access, memory, values, request.destination) if request.setup else {}
    plan = _plan(memory, image, {**needed, **request.wanted})
    return Preview(
        values=values,
        missing_blocks=[block for block in blocks_of(memory.parameters) if block not in image],
        changes=_changes(access, plan),
        undone=[] if request.setup else _undone(access, memory, values, plan),
        resets=plan.resets,
        drops_unread=plan.drops_unread,
        doubt=memory.doubt,
        advice=memory.advice() if request.setup else [],
    )


async def count_unread(access: Access, _: CountUnread) -> str:
    if access.fetches:
        return ""
    memory = await _memory(access)
    return await access.turn(lambda _: memory.unread()) or ""


async def write(access: Access, request: Write) -> Written:
    memory = await _memory(access)
    image = await _read_image(access, memory)
    plan = _plan(memory, image, {change.name: change.new for change in request.changes})
    if memory.doubt or _changes(access, plan) != request.changes:
        raise CommandError("refused", "the reader has changed meanwhile; nothing was written")
    await _Writing(access, memory, image, plan, drop_unread=request.drop_unread).run()
    return Written(list(plan.blocks), plan.resets)


async def _memory(access: Access) -> Memory:
    if (kind := access.model.parameters) is None:
        raise CommandError("unsupported", f"{access.model.name} has no table of parameters")

    async def check(console: Any) -> Memory:
        memory = kind(console, access.settings)
        await memory.check()
        return memory

    return await access.turn(check)


async def _read_image(access: Access, memory: Memory) -> Image:
    """Every block that holds a parameter, as far as the reader has it."""
    image: Image = {}
    waiting = deque(blocks_of(memory.parameters))

    async def read_some(_: object) -> None:
        until = time.monotonic() + TURN_S
        while waiting and time.monotonic() < until:
            if (data := await memory.read(block := waiting.popleft())) is not None:
                image[block] = data

    while waiting:
        await access.turn(read_some)
    if not image:
        raise RefusedError("the reader shows none of its parameters")
    return image


def _needed(access: Access, memory: Memory, present: Values, destination: str | None) -> Values:
    """What `setup` writes."""
    settings = access.settings
    send_to = parse_endpoint(destination) if destination else None
    if settings.listen and not send_to:
        send_to = find_destination(settings.listen, memory.link)
    return _for_the_table(settings, memory, present, send_to)


def _for_the_table(
    settings: ReaderConfig, memory: Memory, present: Values, send_to: Endpoint | None
) -> Values:
    details = [each for each in get_args(Detail) if needs.unmet(settings, each, "setup")]
    return {**memory.setup(present, send_to), **memory.supply(present, details)}


def _undone(access: Access, memory: Memory, present: Values, plan: Plan) -> list[str]:
    """Where notifications go is left out: behind NAT, only the user knows that."""
    new = {change.parameter.name: change.new for change in plan.changes}
    needed: Values = {}
    with suppress(CommandError):  # The reader does not have the table's mode.
        needed = _for_the_table(access.settings, memory, {**present, **new}, None)
    return [name for name, value in new.items() if needed.get(name, value) != value]


def _plan(memory: Memory, image: Image, wanted: Values) -> Plan:
    try:
        return make_plan(memory, image, wanted)
    except UnfitError as error:
        lines = "".join(f"\n  {mistake}" for mistake in error.args)
        raise CommandError("bad_arguments", f"nothing was written:{lines}") from None


def _changes(access: Access, plan: Plan) -> list[Change]:
    cutting = plan.cutting(access.settings.port)
    return [
        Change(each.parameter.name, each.old, each.new, each.parameter.reset, each in cutting)
        for each in plan.changes
    ]


class _Writing:
    """A step that drops unread records waits until the adapter has fetched them."""

    def __init__(
        self, access: Access, memory: Memory, image: Image, plan: Plan, *, drop_unread: bool
    ) -> None:
        self._access = access
        self._memory = memory
        self._image = image
        self._plan = plan
        self._drop_unread = drop_unread
        self._announced = self._reset_is_owed = False

    async def run(self) -> None:
        if not self._plan.drops_unread:
            await self._access.turn(lambda _: self._write())
            return
        # Asked first, since a reader whose field is off is not ready.
        until = time.monotonic() + (FETCH_S if self._access.fetches else 0)
        try:
            async with self._no_new_records():
                await self._write_when_empty(until)
        except (CommandError, ReaderError) as error:
            if not self._reset_is_owed:
                raise
            text = f"{error}; all is written, and waits for `reader reset`"
            raise CommandError("interrupted", text) from None

    async def _write(self) -> None:
        await write_blocks(self._memory, self._image, self._plan)
        self._reset_is_owed = self._plan.resets

    async def _reset(self) -> None:
        await self._memory.reset([change.parameter for change in self._plan.changes])
        self._reset_is_owed = False
        if reader := self._access.reader:
            reader.sink.missed("not_listening")
            reader.sink.timer_started(None)  # The buffer was empty, or its loss is announced.

    @asynccontextmanager
    async def _no_new_records(self) -> AsyncIterator[None]:
        """The buffer of a busy reader would never be empty, or not stay so until the reset."""
        try:
            await self._access.turn(lambda _: self._memory.stop_recording())
            yield
        except (CommandError, ReaderError) as error:
            await self._go_on(str(error))
            raise
        except BaseException:
            with suppress(CommandError):
                await self._go_on("it was interrupted")
            raise
        await self._go_on("all is written")

    async def _go_on(self, so_far: str) -> None:
        try:
            await self._access.turn(lambda _: self._memory.go_on_recording())
        except (CommandError, ReaderError):
            # An adapter that has lost the reader has it go on when it is back.
            if not isinstance(self._access, BesideAdapter):
                text = f"{so_far}, and the field may be off; run `reader rf-on`"
                raise CommandError("interrupted", text) from None

    async def _write_when_empty(self, until: float) -> None:
        """In one turn if possible: a new mode ends the adapter, which then gives no other."""
        steps = deque([self._write, self._reset] if self._plan.resets else [self._write])

        async def attempt(_: object) -> None:
            while steps and await self._may_drop(patient=time.monotonic() < until):
                await steps.popleft()()

        await self._access.turn(attempt)
        while steps:
            await asyncio.sleep(FETCH_STEP_S)
            await self._access.turn(attempt)

    async def _may_drop(self, *, patient: bool) -> bool:
        """Whether the buffer is empty, or its loss agreed and announced."""
        if not (unread := await self._memory.unread()):
            return True
        if patient:
            return False
        if not self._drop_unread:
            nothing = "" if self._reset_is_owed else ", so nothing was written"
            raise CommandError("busy", f"it still holds {unread}{nothing}")
        if not self._announced:
            await self._access.announce_dropped()
            self._announced = True
        return True
