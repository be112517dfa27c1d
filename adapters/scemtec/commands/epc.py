"""EPC Gen2 (22.4) and ISO 18000-3M3 (24.3) tags, whose functions differ only in their numbers.

An id does not tell which of the two a tag is, so it is selected with each in turn.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import SecretBytes

from adapters.common.blocks import WORD_BYTES, as_result, compare, in_parts, numbered, secret, split
from adapters.interface.commands import catalogue
from adapters.interface.commands.declaration import CommandError, Result
from adapters.interface.errors import DecodeError
from adapters.scemtec.commands import tag_access
from adapters.scemtec.operations.console import Console

WORDS = 0x10000
WORDS_AT_ONCE = 32
# A mask's length in bits has two hex digits.
MAX_EPC_BYTES = 30
# In the EPC bank, behind the CRC and the PC word.
_EPC_BIT = 0x20
_WORD = re.compile(r"(.)(?:n|y([0-9A-Fa-f]{4}))")


class _Functions(NamedTuple):
    read: str
    write: str
    kill: str
    lock: str
    access: str


_BY_SELECT = {
    "8F30": _Functions("4F38", "5F38", "8F32", "8F33", "8F34"),
    "8F80": _Functions("4F88", "5F88", "8F82", "8F83", "8F84"),
}


@dataclass
class _Tag:
    console: Console
    functions: _Functions

    async def ask(self, function: str, parameters: str) -> str:
        return await self.console.call(function, f"{parameters}s")

    async def read(self, bank: int, numbers: range) -> list[bytes]:
        content = b""
        for part in in_parts(numbers, WORDS_AT_ONCE):
            reply = await self.ask(self.functions.read, f"m{_place(bank, part)}")
            words = _WORD.findall(reply)
            tag_access.check("".join(status for status, _ in words))
            content += bytes.fromhex("".join(word for _, word in words))
        if len(content) != WORD_BYTES * len(numbers):
            raise DecodeError(f"the reply does not hold the {len(numbers)} words asked for")
        return split(content, WORD_BYTES)


def _place(bank: int, words: range) -> str:
    return f"{bank}{words.start:04X}{len(words) - 1:02X}"


async def _reach(console: Console, epc: bytes, password: SecretBytes | None = None) -> _Tag:
    if not epc or len(epc) % WORD_BYTES or len(epc) > MAX_EPC_BYTES:
        raise CommandError("bad_arguments", f"an EPC is 1 to {MAX_EPC_BYTES // 2} words of 2 bytes")
    digits = secret("password", password).hex().upper()
    mask = f"u{catalogue.BANK_NUMBERS['epc']}{_EPC_BIT:04X}{8 * len(epc):02X}{epc.hex().upper()}"
    select, reply = await tag_access.find(console, dict.fromkeys(_BY_SELECT, mask))
    # A mask also fits a longer EPC that begins with it. The handle and the PC word come first.
    if tag_access.data(reply)[2 * WORD_BYTES :] != epc:
        raise CommandError("no_tag", "another tag answers, whose EPC begins with this one")
    tag = _Tag(console, _BY_SELECT[select])
    if digits:
        tag_access.check_password(await tag.ask(tag.functions.access, digits), "access")
    return tag


async def read_blocks(console: Console, arguments: catalogue.Reading) -> Result:
    if arguments.bank == "reserved":
        raise CommandError("bad_arguments", "the reserved bank holds passwords, and is not shown")
    numbers = numbered(arguments.first_block, arguments.count, WORDS)
    tag = await _reach(console, arguments.tag, arguments.password)
    return as_result(await tag.read(catalogue.BANK_NUMBERS[arguments.bank or "user"], numbers))


async def write_blocks(console: Console, arguments: catalogue.Writing) -> Result:
    words, bank = (
        split(arguments.data, WORD_BYTES),
        catalogue.BANK_NUMBERS[arguments.bank or "user"],
    )
    numbers = numbered(arguments.first_block, len(words), WORDS)
    tag = await _reach(console, arguments.tag, arguments.password)
    # Data that runs past the bank's end must not be written in part.
    await tag.read(bank, numbers[-1:])
    for part in in_parts(numbers, WORDS_AT_ONCE):
        digits = b"".join(words[part.start - numbers.start :][: len(part)]).hex().upper()
        tag_access.check(await tag.ask(tag.functions.write, f"s{_place(bank, part)}{digits}"))
    compare(numbers.start, words, await tag.read(bank, numbers))
    return {"blocks": len(words)}


async def lock_bank(console: Console, arguments: catalogue.BankLock) -> Result:
    tag = await _reach(console, arguments.tag, arguments.password)
    mask, action = arguments.mask_and_action()
    tag_access.check(await tag.ask(tag.functions.lock, f"{mask:03X}{action:03X}"))
    return {}


async def kill(console: Console, arguments: catalogue.Kill) -> Result:
    digits = secret("password", arguments.password).hex().upper()
    tag = await _reach(console, arguments.tag)
    # The digit in front is the recommissioning bits: none, for a real kill.
    tag_access.check_password(await tag.ask(tag.functions.kill, f"0{digits}"), "kill")
    return {}
