"""A reply's data, or its status and the tag's error code in words (Annex E, F; CPR Annex C)."""

from adapters.feig.protocol import status
from adapters.feig.protocol.frames import Frame
from adapters.interface.commands.declaration import CommandError, TagLacksCommandError

UNSUPPORTED = frozenset({status.UNKNOWN_COMMAND, status.NOT_AVAILABLE})

_ISO15693 = {
    0x01: "the tag does not support the command",
    0x02: "the tag does not recognise the command",
    0x03: "the tag does not support the option",
    0x0F: "the tag gives no reason",
    0x10: "the block does not exist",
    0x11: "it is locked already",
    0x12: "it is locked and cannot be changed",
    0x13: "the tag could not write it",
    0x14: "the tag could not lock it",
}
_NOT_IN_THE_TAG = (b"\x01", b"\x02")
_EPC = {
    0x00: "the tag gives no reason",
    0x03: "the address is outside the bank",
    0x04: "the memory is locked",
    0x0B: "the tag has too little power to write",
    0x0F: "the tag gives no reason",
}
_ISO14443 = {
    0x01: "the card's answer was damaged",
    0x02: "the card did not answer in time",
    0x03: "the card broke the protocol",
    0x04: "the card's blocks came out of order",
    0x05: "the card has too little power",
}


def describe(reply: Frame, *, epc: bool = False) -> str:
    tables = {status.TAG_ERROR: _EPC if epc else _ISO15693, status.CARD_ERROR: _ISO14443}
    if reply.status not in tables or not reply.data:
        return status.describe(reply.status)
    code = reply.data[0]
    words = tables[reply.status].get(code, "the tag reports an error of its maker's own")
    return f"{words} (tag error 0x{code:02X})"


def of_reader(reply: Frame) -> bytes:
    if reply.status not in status.DONE:
        raise _refusal(reply, describe(reply))
    return reply.data


def of_tag(reply: Frame, *, epc: bool = False, at: str = "") -> bytes:
    """A warning of the antenna can stand in for "no tag", so it counts only with data."""
    if reply.status == status.OK or (reply.status == status.RF_WARNING and reply.data):
        return reply.data
    words = at + describe(reply, epc=epc)
    if reply.status == status.NO_TAG:
        raise CommandError("no_tag", f"{at}the tag does not answer (0x01)")
    if reply.status in (status.DAMAGED, status.RF_ERROR, status.RF_WARNING):
        raise CommandError("tag_error", f"{words}; a change may or may not have taken effect")
    if reply.status == status.TAG_ERROR and not epc and reply.data[:1] in _NOT_IN_THE_TAG:
        raise TagLacksCommandError(words)
    if reply.status in status.OF_TAG:
        raise CommandError("tag_error", words)
    raise _refusal(reply, words)


def _refusal(reply: Frame, words: str) -> CommandError:
    return CommandError("unsupported" if reply.status in UNSUPPORTED else "refused", words)


def failed_block(reply: Frame) -> int | None:
    """DB-ADR-E: where a write or a lock stopped."""
    address = {status.WRITE_FAILED: reply.data, status.TAG_ERROR: reply.data[1:]}.get(reply.status)
    return int.from_bytes(address) if address else None
