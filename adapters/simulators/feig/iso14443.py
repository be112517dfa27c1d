"""Halt, card information and the exchange of APDUs on a CPR (CPR 7.1.2, 7.3, 7.4.4, 7.4.6)."""

import math
from dataclasses import replace

from adapters.simulators.cards import MifareClassic, SmartCard
from adapters.simulators.feig.addressing import Arguments, Target
from adapters.simulators.feig.families import SELECTED
from adapters.simulators.feig.field import TagField
from adapters.simulators.feig.frames import RefusedError, Reply, Status
from adapters.simulators.tags import Tag

PROTOCOLS = ("iso14443a", "iso14443b")
BLOCK_BYTES = 128  # The most that a request may carry, and what a reply does.
MAX_APDU_BYTES = 65_544

# MODE
_FIRST, _MORE, _PING, _NAD, _CID, _INF = 0x80, 0x40, 0x08, 0x04, 0x02, 0x01
# PSTAT
_WAIT, _DATA = 0x01, 0x02
_PROTOCOL_ERROR = 0x03  # Annex C2

_FSCI, _FWI = 8, 12
_FRAME_WAIT_S = 302e-6 * 2**_FWI
_MAX_WTXM = 59


def atqa(tag: Tag) -> bytes:
    """High byte first."""
    return bytes((0, len(tag.id) // 3 - 1 << 6 | 0x04))


def card_info(tag: Tag) -> bytes:
    """FORMAT and CARD_INFO, for a select with CINF."""
    if tag.protocol == "iso14443b":
        return b"\x02\xb3\x71\x70\x00"
    if isinstance(tag, SmartCard):
        return b"\x01" + atqa(tag) + bytes((0x20, 5, 0x70 | _FSCI, 0, _FWI << 4, 0x03))
    if isinstance(tag, MifareClassic):
        return b"\x03" + atqa(tag) + (b"\x18" if tag.block_count > 64 else b"\x08")
    return b"\x03" + atqa(tag) + b"\0" if tag.protocol == "iso14443a" else b"\0"


def halt(field: TagField, arguments: Arguments) -> Reply:
    target = arguments.target()
    target.require(SELECTED)
    arguments.end()
    field.silence(target.find(field, *PROTOCOLS))
    return Reply()


def transponder_info(field: TagField, arguments: Arguments) -> Reply:
    arguments.end()
    _card(field)
    return Reply(data=bytes((_FSCI, _FWI, 0, 0, 1, 1)))


def exchange(field: TagField, arguments: Arguments) -> Reply:
    """T=CL. One request may get several replies, and all but the last have status 0x94."""
    mode = arguments.number()
    if mode & _FIRST:
        arguments.take(bool(mode & _CID) + bool(mode & _NAD))
    part = arguments.rest()
    if len(part) > BLOCK_BYTES:
        return Reply(Status.LENGTH_ERROR)
    card, session = _card(field), field.session
    if mode & _PING:
        return Reply()
    if not mode & _INF:
        field.silence(Target(SELECTED).find(field))
        return Reply()
    begun, session.apdu = b"" if mode & _FIRST else session.apdu, None
    if begun is None or len(begun + part) > MAX_APDU_BYTES:
        return Reply(Status.ISO14443_ERROR, bytes((_PROTOCOL_ERROR, 0, 0)))
    if mode & _MORE:
        session.apdu = begun + part
        return _replies((), b"")
    return _replies(card.waits_s, card.answer(begun + part))


def _replies(waits_s: tuple[float, ...], answer: bytes) -> Reply:
    parts = [
        (_WAIT, bytes((min(max(math.ceil(wait_s / _FRAME_WAIT_S), 1), _MAX_WTXM), _FWI)), wait_s)
        for wait_s in waits_s
    ]
    starts = range(0, len(answer) or 1, BLOCK_BYTES)
    parts += [(_DATA, answer[start : start + BLOCK_BYTES], 0.0) for start in starts]
    *earlier, last = (
        Reply(Status.MORE_DATA, bytes((pstat,)) + count.to_bytes(2) + data, pause_s=pause_s)
        for count, (pstat, data, pause_s) in enumerate(parts, 1)
    )
    return replace(last, status=Status.OK, earlier=tuple(earlier))


def _card(field: TagField) -> SmartCard:
    tag = Target(SELECTED).find(field).tag
    if not isinstance(tag, SmartCard):
        raise RefusedError(Status.WRONG_TAG_TYPE)
    return tag
