"""ISO 15693 tags: memory, registers and states (16.2, 16.3), and the ICODE's EAS flag (17.3)."""

import re
from collections.abc import Callable, Container
from dataclasses import replace
from functools import partial

from adapters.simulators import blocks
from adapters.simulators.presence import Presence
from adapters.simulators.scemtec import settings, status
from adapters.simulators.scemtec.field import TagField
from adapters.simulators.scemtec.frames import BYTE, BYTES, Answer, Command, Looped
from adapters.simulators.scemtec.status import (
    CollisionError,
    Status,
    data_of,
    only,
    span,
    status_of,
)
from adapters.simulators.tags import Tag, TagError

MAX_READ_BYTES = 256

_UID = "([0-9A-Fa-f]{16})"
_ADDRESS = "([ns]|a[0-9A-Fa-f]{16})"
_MODE = "([nli])"
_NXP = 0x04
_ALL_INFORMATION = 0x0F


class Iso15693:
    """An `address` is a request's letter for the mode, with the id if it has one."""

    def __init__(
        self, field: TagField, iso15693: settings.Settings, custom_makers: Container[int]
    ) -> None:
        self._field = field
        self._settings = iso15693
        self._custom_makers = custom_makers

    def commands(self) -> dict[str, Command]:
        command, span_of = partial(Command, uses_field=True), BYTE + BYTE
        commands = {
            "4C10": status.data_command(
                lambda first, to: self._read(first, "00", to), BYTE + _ADDRESS
            ),
            "4C12": status.data_command(self._read, span_of + _ADDRESS),
            "4C16": status.data_command(self._system_information, _ADDRESS),
            "4C18": status.data_command(self._security_status, span_of + _ADDRESS),
            "4C20": command(
                lambda first, mode, to: self._advanced_read(first, "00", mode, to),
                BYTE + _MODE + _ADDRESS,
            ),
            "4C24": command(self._advanced_read, span_of + _MODE + _ADDRESS, recent=True),
            "6C12": status.command(self._select, _UID),
            "6C18": command(self._quiet, _UID),
            "6C1A": status.command(self._reset_to_ready, _ADDRESS),
            "6C28": command(self._lock_blocks, span_of + _ADDRESS, recent=True),
            "6C1E": status.data_command(self._transparent, BYTE + BYTE + BYTES),
            "6C1F": status.data_command(self._transparent, BYTE + BYTE + BYTES),
            "6CA8": status.command(self._set_eas, "([01])" + _ADDRESS),
            "6CA9": status.command(partial(self._change, action=_lock_eas), _ADDRESS),
        }
        # Each low level function has an advanced twin for tags with commands of their own.
        twins = {
            ("5C10", "5C20"): status.command(self._write, BYTE + _ADDRESS + BYTES),
            ("6C14", "6C26"): status.command(self._lock, BYTE + _ADDRESS),
            ("5C16", "5C26"): status.command(partial(self._set, "afi"), BYTE + _ADDRESS),
            ("5C17", "5C27"): status.command(partial(self._set, "dsfid"), BYTE + _ADDRESS),
            ("6C16", "6C2A"): status.command(partial(self._lock_register, "afi"), _ADDRESS),
            ("6C17", "6C2B"): status.command(partial(self._lock_register, "dsfid"), _ADDRESS),
        }
        for (plain, advanced), each in twins.items():
            commands[plain] = self._standard_only(each, Status.NO_TAG)
            commands[advanced] = replace(each, recent=True)
        for plain in ("4C10", "4C12"):
            commands[plain] = self._standard_only(commands[plain], f"{Status.NO_TAG}n")
        return commands

    def _standard_only(self, command: Command, silence: str) -> Command:
        """A tag with commands of its own does not answer the standard's."""

        def run(*groups: str) -> Answer:
            address = next(each for each in groups if re.fullmatch(_ADDRESS, each))
            makers = [each.tag.id[1] for each in self._answering(address)]
            ignored = makers and all(maker in self._custom_makers for maker in makers)
            return silence if ignored else command.run(*groups)

        return replace(command, run=run)

    def _in_sent_order(self, data: bytes) -> bytes:
        return data[::-1] if self._settings[settings.REVERT_BYTES] else data

    def _addressed(self, address: str) -> list[Presence]:
        found = self._field.visible("iso15693")
        if address == "s":
            return [each for each in found if each.selected]
        uid = self._in_sent_order(bytes.fromhex(address[1:]))[::-1]
        return [each for each in found if uid in (b"", each.tag.id)]

    def _answering(self, address: str) -> list[Presence]:
        """By 6C18, a quiet tag hears only select and reset to ready, even when addressed."""
        return [each for each in self._addressed(address) if not each.quiet]

    def _change(self, address: str, action: Callable[[Tag], None]) -> None:
        answering = self._answering(address)
        error = blocks.change_all((each.tag for each in answering), action)
        only(answering)
        if error:
            raise error

    def _advanced_read(self, first: str, more: str, mode: str, address: str) -> Answer:
        read = partial(data_of, self._read, first, more, address)

        def attempt() -> str | None:
            return reply if (reply := read()).startswith(Status.OK) else None

        return read() if mode == "n" else Looped(attempt, f"{Status.NO_TAG}n")

    def _read(self, first: str, more: str, address: str) -> bytes:
        tag, wanted, data = only(self._answering(address)).tag, span(first, more), b""
        for block in wanted:
            if self._settings[settings.READ_SECURITY]:
                data += bytes([block in tag.locked])
            data += self._in_sent_order(blocks.read(tag, block))
        if len(wanted) * tag.block_size > MAX_READ_BYTES:
            raise CollisionError(None)  # 16.1
        return data

    def _system_information(self, address: str) -> bytes:
        tag = only(self._answering(address)).tag
        size = min(tag.block_count, 256) - 1, tag.block_size - 1
        rest = bytes([tag.dsfid, tag.afi, *size, tag.ic_reference])
        return bytes([_ALL_INFORMATION]) + self._in_sent_order(tag.id[::-1]) + rest

    def _security_status(self, first: str, more: str, address: str) -> bytes:
        tag, wanted = only(self._answering(address)).tag, span(first, more)
        blocks.check(tag, wanted[-1])
        return bytes(block in tag.locked for block in wanted)

    def _write(self, block: str, address: str, digits: str) -> None:
        data = self._in_sent_order(bytes.fromhex(digits))
        self._change(address, partial(blocks.write, block=int(block, 16), data=data))

    def _lock(self, block: str, address: str) -> None:
        self._change(address, partial(blocks.lock, block=int(block, 16)))

    def _lock_blocks(self, first: str, more: str, address: str) -> str:
        return "".join(status_of(self._lock, f"{block:X}", address) for block in span(first, more))

    def _set(self, register: str, digits: str, address: str) -> None:
        self._change(address, partial(blocks.change_register, name=register, value=int(digits, 16)))

    def _lock_register(self, register: str, address: str) -> None:
        self._change(address, partial(blocks.change_register, name=register, value=None))

    def _set_eas(self, flag: str, address: str) -> None:
        def write(tag: Tag) -> None:
            _check_eas_open(tag)
            tag.eas = flag == "1"

        self._change(address, write)

    def _select(self, uid: str) -> None:
        for each in self._addressed("s"):
            each.selected = False
        chosen = only(self._addressed("a" + uid))
        chosen.selected, chosen.quiet = True, False

    def _quiet(self, uid: str) -> str:
        for each in self._addressed("a" + uid):
            each.selected, each.quiet = False, True
        return ""

    def _reset_to_ready(self, address: str) -> None:
        found = self._addressed(address)
        for each in found:
            each.selected = each.quiet = False
        only(found)

    def _transparent(self, flags: str, code: str, digits: str) -> bytes:
        """The bytes go to the tag and back as they are, whatever the settings say."""
        parameters = bytes.fromhex(digits)
        address = "s" if int(flags, 16) & blocks.SELECT_FLAG else "n"
        if int(flags, 16) & blocks.ADDRESS_FLAG:
            address, parameters = "a" + self._in_sent_order(parameters[:8]).hex(), parameters[8:]
        tag = only(self._answering(address)).tag
        try:
            return b"\0" + blocks.answer(tag, int(code, 16), parameters)
        except TagError as error:
            # Here a tag has one code for a locked block, whether it was to be written or locked.
            sent = blocks.LOCKED if error.code == blocks.ALREADY_LOCKED else error.code
            return bytes([1, sent or 0])


def _lock_eas(tag: Tag) -> None:
    _check_eas_open(tag)
    tag.eas_locked = True


def _check_eas_open(tag: Tag) -> None:
    if tag.id[1] != _NXP:
        raise TagError(None)  # A tag ignores another maker's commands.
    if tag.eas_locked:
        raise TagError(blocks.LOCKED)
