"""ISO 15693 tags (16.2, 16.3), and the EAS flag of ICODE SLI (17.3). Every request is addressed."""

from dataclasses import dataclass

from adapters.common.blocks import (
    as_result,
    compare,
    compare_byte,
    in_parts,
    numbered,
    one_byte,
    split,
)
from adapters.interface.commands import catalogue
from adapters.interface.commands.declaration import CommandError, Handler, Result
from adapters.interface.errors import DecodeError
from adapters.interface.reports import is_iso15693_uid
from adapters.scemtec.commands import tag_access
from adapters.scemtec.commands.declarations import Eas
from adapters.scemtec.operations.console import Console, data_of
from adapters.scemtec.protocol import codes
from adapters.scemtec.protocol.records import IsoFormat

BLOCKS = 256
STATUSES_AT_ONCE = 32
_UID_BYTES = 8
# The fields of the system information, in the order of their bits in its first byte.
_INFORMATION = (("dsfid", 1), ("afi", 1), ("memory", 2), ("ic_reference", 1))
# Each plain function's advanced twin, with which the reader picks the command by the tag's maker.
_ADVANCED = {
    "5C10": "5C20",
    "6C14": "6C26",
    "5C16": "5C26",
    "5C17": "5C27",
    "6C16": "6C2A",
    "6C17": "6C2B",
}


@dataclass
class _Tag:
    console: Console
    form: IsoFormat
    address: str

    async def ask(self, function: str, before: str = "", after: str = "") -> str:
        return await self.console.call(function, f"{before}a{self.address}{after}")

    async def change(self, function: str, before: str = "", after: str = "") -> None:
        """The advanced twin first. The plain one follows only if nothing was done."""
        advanced = _ADVANCED.get(function)
        if advanced and advanced not in self.console.session.unsupported:
            reply = (await self.console.exchange(advanced, f"{before}a{self.address}{after}"))[-1]
            if reply.error not in codes.UNKNOWN and data_of(reply) != tag_access.REJECTED:
                tag_access.check(reply.data)
                return
        tag_access.check(await self.ask(function, before, after))

    async def read(self, number: int) -> bytes:
        """4C20 also knows tags that lack the standard's command, but old readers lack it."""
        if "4C20" not in self.console.session.unsupported:
            try:
                return self._block(await self.ask("4C20", f"{number:02X}n"))
            except CommandError as error:
                if error.code != "unsupported":
                    raise
        return self._block(await self.ask("4C10", f"{number:02X}"))

    async def locks(self, numbers: range) -> list[bool]:
        statuses = b""
        for part in in_parts(numbers, STATUSES_AT_ONCE):
            statuses += tag_access.data(
                await self.ask("4C18", f"{part.start:02X}{len(part) - 1:02X}")
            )
        if len(statuses) != len(numbers):
            raise DecodeError(f"the reply tells of {len(statuses)} blocks, not {len(numbers)}")
        return [bool(status & 1) for status in statuses]

    async def information(self) -> Result:
        reply = tag_access.data(await self.ask("4C16"))
        rest, result = reply[1 + _UID_BYTES :], Result()
        for bit, (name, size) in enumerate(_INFORMATION):
            if not reply[0] >> bit & 1:
                continue
            value, rest = rest[:size], rest[size:]
            if len(value) < size:
                raise DecodeError("the system information is cut short")
            if name == "memory":
                result |= {"block_count": value[0] + 1, "block_size": (value[1] & 0x1F) + 1}
            else:
                result[name] = value.hex().upper()
        return result

    def _block(self, reply: str) -> bytes:
        tag_access.check(reply[:1])
        if not (block := self.form.block(reply)):
            raise DecodeError("the reply has no block")
        return block


async def _reach(console: Console, uid: bytes) -> _Tag:
    if not is_iso15693_uid(uid):
        raise CommandError("bad_arguments", "this needs an ISO 15693 tag: 8 bytes, E0 first")
    form = await console.queries.iso_format()
    tag = _Tag(console, form, form.address(uid))
    if len(antennas := tag_access.antennas(console)) > 1:
        await tag_access.find(console, {"4C20": f"00na{tag.address}", "4C10": f"00a{tag.address}"})
    else:
        await tag_access.switch_to(console, antennas[0])
    return tag


async def read_blocks(console: Console, arguments: catalogue.Reading) -> Result:
    numbers = numbered(arguments.first_block, arguments.count, BLOCKS)
    tag = await _reach(console, arguments.tag)
    return as_result([await tag.read(number) for number in numbers])


async def write_blocks(console: Console, arguments: catalogue.Writing) -> Result:
    numbered(arguments.first_block, 1, BLOCKS)
    tag = await _reach(console, arguments.tag)
    blocks = split(arguments.data, len(await tag.read(arguments.first_block)))
    numbers = numbered(arguments.first_block, len(blocks), BLOCKS)
    # Data that runs past the tag's end must not be written in part.
    await tag.read(numbers[-1])
    for number, block in zip(numbers, blocks, strict=True):
        sent = block[::-1] if tag.form.turned else block
        try:
            await tag.change("5C10", f"{number:02X}", sent.hex().upper())
            found = await tag.read(number)
        except CommandError as error:
            raise CommandError(error.code, f"block {number}: {error}") from None
        compare(number, [block], [found])
    return {"blocks": len(blocks)}


async def lock_blocks(console: Console, arguments: catalogue.Blocks) -> Result:
    numbers = numbered(arguments.first_block, arguments.count, BLOCKS)
    tag = await _reach(console, arguments.tag)
    await tag.read(numbers[-1])
    for number in numbers:
        try:
            await tag.change("6C14", f"{number:02X}")
        except CommandError as error:
            raise CommandError(error.code, f"block {number}: {error}") from None
    return {}


async def security_status(console: Console, arguments: catalogue.Blocks) -> Result:
    numbers = numbered(arguments.first_block, arguments.count, BLOCKS)
    return {"locked": await (await _reach(console, arguments.tag)).locks(numbers)}


async def system_info(console: Console, arguments: catalogue.OnTag) -> Result:
    return await (await _reach(console, arguments.tag)).information()


def write_byte(function: str, name: str) -> Handler:
    async def handler(console: Console, arguments: catalogue.Byte) -> Result:
        value, tag = one_byte(arguments.value), await _reach(console, arguments.tag)
        await tag.change(function, value.hex().upper())
        compare_byte(name, value, await tag.information())
        return {}

    return handler


def plain(function: str) -> Handler:
    """For a function that takes the tag alone, and answers with a status."""

    async def handler(console: Console, arguments: catalogue.OnTag) -> Result:
        await (await _reach(console, arguments.tag)).change(function)
        return {}

    return handler


async def select(console: Console, arguments: catalogue.OnTag) -> Result:
    tag_access.check(await console.call("6C12", (await _reach(console, arguments.tag)).address))
    return {}


async def quiet(console: Console, arguments: catalogue.OnTag) -> Result:
    """A tag does not answer this, so there is no status."""
    tag = await _reach(console, arguments.tag)
    console.state.tags_may_be_quiet = True
    await console.call("6C18", tag.address)
    return {}


async def set_eas(console: Console, arguments: Eas) -> Result:
    tag = await _reach(console, arguments.tag)
    tag_access.check(await tag.ask("6CA8", "1" if arguments.state == "on" else "0"))
    return {}
