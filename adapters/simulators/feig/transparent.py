"""Frames of the air interface, handed through by the reader (LR1002 9.2; CPR 8.1 and 8.2)."""

from contextlib import suppress

from adapters.simulators import blocks
from adapters.simulators.blocks import ADDRESS_FLAG, SELECT_FLAG
from adapters.simulators.cards import MifareClassic
from adapters.simulators.feig import frames, iso14443
from adapters.simulators.feig.addressing import Arguments, Target
from adapters.simulators.feig.families import ADDRESSED, NON_ADDRESSED, SELECTED
from adapters.simulators.feig.field import TagField
from adapters.simulators.feig.frames import RefusedError, Reply, Status
from adapters.simulators.tags import Tag, TagError

_HOST_SENDS_CRC, _OPTIONS = 0x80, 0x07  # MODE
_DELAY_BYTES = {1: 2, 2: 2, 3: 4, 4: 4, 5: 4, 6: 2}  # By option.
# ISO 15693-3
_INVENTORY_FLAG, _OPTION_FLAG = 0x04, 0x40
_INVENTORY, _SYSTEM_INFO = 0x01, 0x2B
_CUSTOM_COMMANDS = range(0xA0, 0xE0)  # The maker's code comes before the UID.
# ISO 14443-3 and Mifare Ultralight
_REQA, _WUPA, _READ_PAGES = b"\x26", b"\x52", 0x30
_SHORT_FRAME, _STANDARD_FRAME = 0, 1


def iso15693(field: TagField, data: bytes, *, with_crc: bool) -> Reply:
    """[0xBF]. A CPR.02 sends zeros in place of the tag's CRC."""
    arguments = Arguments(data)
    mode, response_bits = arguments.number(), arguments.number(2)
    if mode & _OPTIONS not in _DELAY_BYTES:
        return Reply(Status.PARAMETER_RANGE)
    arguments.take(_DELAY_BYTES[mode & _OPTIONS])
    request = arguments.rest()
    arguments = Arguments(request[:-2] if mode & _HOST_SENDS_CRC else request)
    flags, command = arguments.take(2)
    arguments.take(command in _CUSTOM_COMMANDS)
    tag = _target(flags, arguments).find(field, "iso15693").tag
    try:
        response = b"\0" + _answer(tag, flags, command, arguments)
    except TagError as error:
        response = b"\x01" + frames.refusal(error).data
    crc = bytes(byte ^ 0xFF for byte in frames.checksum(response)) if with_crc else bytes(2)
    return Reply(data=response + crc if response_bits else b"")


def _target(flags: int, arguments: Arguments) -> Target:
    if flags & _INVENTORY_FLAG or not flags & (ADDRESS_FLAG | SELECT_FLAG):
        return Target(NON_ADDRESSED)
    return Target(ADDRESSED, arguments.take(8)[::-1]) if flags & ADDRESS_FLAG else Target(SELECTED)


def _answer(tag: Tag, flags: int, command: int, arguments: Arguments) -> bytes:
    if command == _INVENTORY:
        return bytes((tag.dsfid,)) + tag.id[::-1]
    if command == _SYSTEM_INFO:
        details = (tag.dsfid, tag.afi, tag.block_count - 1 & 0xFF, tag.block_size - 1)
        return b"\x0f" + tag.id[::-1] + bytes((*details, tag.ic_reference))
    parameters = arguments.rest()
    data = blocks.answer(tag, command, parameters)
    with_security = command == blocks.READ and flags & _OPTION_FLAG
    return bytes((parameters[0] in tag.locked,)) + data if with_security else data


def iso14443a(field: TagField, data: bytes) -> Reply:
    """[0xBD]. A card stays silent at any frame but REQA, WUPA and an Ultralight's READ."""
    arguments = Arguments(data)
    mode = arguments.take(5)[0]
    request = arguments.rest()
    if mode == _SHORT_FRAME and request in (_REQA, _WUPA):
        for presence in field:
            if presence.tag.protocol == "iso14443a" and (request == _WUPA or not presence.quiet):
                return Reply(data=iso14443.atqa(presence.tag)[::-1])
    if mode == _STANDARD_FRAME and len(request) == 2 and request[0] == _READ_PAGES:
        with suppress(RefusedError, TagError):
            tag = Target(SELECTED).find(field, "iso14443a").tag
            if not isinstance(tag, MifareClassic):
                return Reply(data=blocks.read_four(tag, request[1]))
    return Reply(Status.NO_TAG)
