"""The high level functions for EPC Gen2 (22.4, or 21.4) and ISO 18000-3M3 (24.3) tags."""

import re
from collections.abc import Callable
from functools import partial

from adapters.simulators.banks import Banks
from adapters.simulators.presence import Presence
from adapters.simulators.scemtec import status
from adapters.simulators.scemtec.families import FAMILIES
from adapters.simulators.scemtec.field import TagField
from adapters.simulators.scemtec.frames import (
    BYTE,
    DIGIT,
    LETTER,
    LONG,
    WORD,
    Command,
    Error,
    RefusedError,
    one_of,
)
from adapters.simulators.scemtec.status import Status, failure, only, span
from adapters.simulators.tags import TagError

# The third digit of each family's function numbers.
FUNCTION_DIGITS = {"epc-gen2": "3", "iso18000-3m3": "8"}

_WORDS = "(?:[0-9A-Fa-f]{4})"
_ADDRESS = f"([ns]|a{_WORDS}+|h{_WORDS})"
_LOCK_BITS = "([0-3][0-9A-Fa-f]{2})"


class Gen2:
    """An `address` is a request's letter for the mode, with the EPC or handle if it has one."""

    def __init__(self, field: TagField, family: str) -> None:
        self._field = field
        self._family = family
        self._handle = 0x5A00

    def commands(self, *, legacy: bool) -> dict[str, Command]:
        command, digit = partial(Command, uses_field=True), FUNCTION_DIGITS[self._family]
        if legacy:
            start, epc = f"([nas])([123]){WORD}", f"({_WORDS}*)"
            return {
                "4F38": command(self._legacy_read, start + BYTE + epc),
                "5F38": command(self._legacy_write, start + WORD + epc),
            }
        words = f"([sm]){DIGIT}{WORD}{BYTE}"
        return {
            f"4F{digit}8": command(self._read, words + _ADDRESS),
            f"5F{digit}8": command(self._write, f"{words}(.*)"),
            f"8F{digit}0": status.data_command(
                self._select, f"{LETTER}{DIGIT}{WORD}{BYTE}([0-9A-Fa-f]*)"
            ),
            f"8F{digit}2": status.command(self._kill, DIGIT + LONG + _ADDRESS),
            f"8F{digit}3": status.command(self._lock, _LOCK_BITS + _LOCK_BITS + _ADDRESS),
            f"8F{digit}4": status.command(self._access, LONG + _ADDRESS),
        }

    def _find(self, address: str) -> Presence:
        if address == "a":
            raise RefusedError(Error.SYNTAX)
        if address[0] in "na":
            epc = bytes.fromhex(address[1:])
            return self._singulate(lambda each: epc in (b"", each.tag.id))
        if address[0] == "h" and int(address[1:], 16) != self._handle:
            raise TagError(None)
        return only([each for each in self._field.visible(self._family) if each.selected])

    def _singulate(self, matches: Callable[[Presence], bool]) -> Presence:
        """A new round ends what the last one began, access by password included."""
        found = self._field.visible(self._family)
        for each in found:
            each.selected = each.secured = False
        return only([each for each in found if matches(each)])

    def _banks(self, address: str) -> Banks:
        chosen = self._find(address)
        return Banks(chosen.tag, secured=chosen.secured)

    def _select(self, mode: str, bank: str, pointer: str, length: str, mask: str) -> bytes:
        one_of(mode, "hu")
        number, start, bits = _bank(bank), int(pointer, 16), int(length, 16)
        wanted = _bits(mask)[:bits]
        if len(wanted) < bits:
            raise RefusedError(Error.SYNTAX)
        chosen = self._singulate(
            lambda each: _bits(Banks(each.tag).content(number).hex()).startswith(wanted, start)
        )
        chosen.selected, self._handle = True, (self._handle + 1) & 0xFFFF
        record = FAMILIES[self._family].record(chosen.tag) if mode == "u" else b""
        return self._handle.to_bytes(2) + record

    def _read(self, mode: str, bank: str, first: str, more: str, address: str) -> str:
        """Word by word it stops at the first failure. At once it is all or nothing."""
        number, reply = _bank(bank), ""
        try:
            memory = self._banks(address)
            for word in span(first, more):
                reply += f"{Status.OK}y{memory.read(number, word).hex().upper()}"
        except TagError as error:
            return f"{reply if mode == 's' else ''}{failure(error)}n"
        return reply

    def _write(self, mode: str, bank: str, first: str, more: str, rest: str) -> str:
        """Only the count tells the data's digits from the letter "a" behind them."""
        number, wanted, reply = _bank(bank), span(first, more), ""
        match = re.fullmatch(f"({_WORDS}{{{len(wanted)}}}){_ADDRESS}", rest)
        if match is None:
            raise RefusedError(Error.SYNTAX)
        data, address = bytes.fromhex(match[1]), match[2]
        try:
            memory = self._banks(address)
            for index, word in enumerate(wanted):
                memory.write(number, word, data[2 * index : 2 * index + 2])
                reply += Status.OK
        except TagError as error:
            reply += failure(error)
        return reply if mode == "s" else reply[-1]

    def _legacy_read(self, letter: str, bank: str, first: str, more: str, epc: str) -> str:
        return self._read("s", bank, first, more, letter + epc)

    def _legacy_write(self, letter: str, bank: str, word: str, data: str, epc: str) -> str:
        return self._write("s", bank, word, "00", data + letter + epc)

    def _access(self, password: str, address: str) -> None:
        chosen = self._find(address)
        chosen.secured = bytes.fromhex(password) == chosen.tag.access_password
        if not chosen.secured:
            chosen.selected = False
            raise TagError(None)

    def _lock(self, mask: str, action: str, address: str) -> None:
        self._banks(address).lock(int(mask, 16), int(action, 16))

    def _kill(self, recommission: str, password: str, address: str) -> None:
        self._banks(address).kill(bytes.fromhex(password), recommission=recommission != "0")


def _bank(digit: str) -> int:
    return int(one_of(digit, "0123"))


def _bits(digits: str) -> str:
    return "".join(f"{int(digit, 16):04b}" for digit in digits)
