"""From the values that are wanted to the blocks that must be written, and their writing."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from adapters.interface.errors import ReaderError, RefusedError
from adapters.interface.parameters.declaration import Image, Memory, Parameter, Values
from adapters.interface.parameters.kinds import Value
from adapters.links.addresses import Port, SerialPath, UsbDevice


class UnfitError(Exception):
    """The values do not suit this reader. `args` has one line for each mistake."""


@dataclass(frozen=True)
class Change:
    parameter: Parameter
    old: Value
    new: Value


@dataclass(frozen=True)
class Plan:
    changes: Sequence[Change]
    # The changed blocks as they are to be, in the order of their writing.
    blocks: Image

    @property
    def resets(self) -> bool:
        return any(change.parameter.reset for change in self.changes)

    @property
    def drops_unread(self) -> bool:
        """A reset does, and a change of mode may."""
        return self.resets or any(change.parameter.last for change in self.changes)

    def cutting(self, port: Port | None) -> list[Change]:
        """The changes after which the reader may no longer answer on `port`."""
        # What we reach over TCP may be a serial line behind a device server.
        by_port: dict[type, tuple[str, ...]] = {SerialPath: ("serial",), UsbDevice: ("usb",)}
        kinds = by_port.get(type(port), ("network", "serial"))
        return [change for change in self.changes if change.parameter.link in ("any", *kinds)]


def blocks_of(parameters: Sequence[Parameter]) -> list[str]:
    return list(dict.fromkeys(block for each in parameters for block in each.blocks))


def values_of(parameters: Sequence[Parameter], image: Image) -> dict[str, Value]:
    return {each.name: each.value(image) for each in parameters if set(each.blocks) <= set(image)}


def make_plan(memory: Memory, image: Image, wanted: Values) -> Plan:
    """Parameters that `wanted` does not name, or that are as wanted, keep their bits."""
    present, target = values_of(memory.parameters, image), dict(image)
    changes, mistakes = [], []
    for parameter in (each for each in memory.parameters if each.name in wanted):
        name = parameter.name
        if name not in present:
            mistakes.append(f"{name}: this reader does not have, or show, {parameter.block}")
            continue
        try:
            new = parameter.decode(parameter.encode(wanted[name]))
        except ValueError as error:
            mistakes.append(f"{name}: {error}")
            continue
        if new != present[name]:
            parameter.put(target, wanted[name])
            changes.append(Change(parameter, present[name], new))
    changed = [change.parameter.name for change in changes]
    mistakes += memory.conflicts(values_of(memory.parameters, target), changed)
    if mistakes:
        raise UnfitError(*mistakes)
    order = sorted(
        (block for block in image if target[block] != image[block]),
        key=lambda block: _lateness(block, changes),
    )
    return Plan(changes, {b: memory.complete(b, image[b], target[b]) for b in order})


def _lateness(block: str, changes: Sequence[Change]) -> tuple[bool, bool]:
    """What sets the reader to work comes late, and what may cut the link at once comes last."""
    held = [change.parameter for change in changes if block in change.parameter.blocks]
    return any(each.link and not each.reset for each in held), any(each.last for each in held)


async def write_blocks(memory: Memory, image: Image, plan: Plan) -> None:
    """Each block is read back before the next is written. An error says how far it got."""
    written: list[str] = []
    async with memory.changing():
        try:
            for block, data in plan.blocks.items():
                await memory.write(block, data)
                written.append(block)
                _verify(memory, image | plan.blocks, block, await memory.read(block))
        except ReaderError as error:
            with suppress(ReaderError):
                await memory.resume()
            unreset = ". The reader was not reset; what was written may need that" * plan.resets
            so_far = ", ".join(written) or "none"
            raise type(error)(f"{error}; written so far: {so_far}{unreset}") from None
        if not plan.resets:
            await memory.resume()


def _verify(memory: Memory, target: Image, block: str, stored: bytes | None) -> None:
    """By value, since a block's bytes may hold a password."""
    if stored is None or len(stored) != len(target[block]):
        raise RefusedError(f"{block} cannot be read back")
    wanted = values_of(memory.parameters, target)
    found = values_of(memory.parameters, target | {block: stored})
    wrong = [f"{name} is {found[name]}, not {v}" for name, v in wanted.items() if found[name] != v]
    if wrong:
        raise RefusedError(f"{block} did not hold: {'; '.join(wrong)}")
