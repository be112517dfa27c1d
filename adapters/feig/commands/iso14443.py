"""ISO 14443 on a CPR: halt (CPR 7.3.1), and APDUs with chaining both ways (CPR 7.4.4)."""

import re
import time
from contextlib import suppress
from typing import Annotated

from pydantic import Field, PlainValidator, SecretBytes, TypeAdapter, ValidationError

from adapters.common.cursor import Cursor
from adapters.feig.commands.target import ISO14443, reach
from adapters.feig.operations import outcome
from adapters.feig.operations.console import Console
from adapters.feig.protocol import codes, status
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.tag_commands import SELECTED
from adapters.interface.commands.catalogue import OnTag
from adapters.interface.commands.declaration import MAX_DATA_BYTES, Command, Hex, Result
from adapters.interface.errors import DecodeError, NoReplyError, ReaderError

MAX_APDUS = 32
# A card can ask for more time again and again, and nothing is read meanwhile.
MAX_EXCHANGE_S = 30

_HALT = 0xC0
_TCL = 0xBE
_FIRST, _MORE, _INF = 0x80, 0x40, 0x01
# With the request's own two bytes, within the 128 that the reader takes.
_PART_BYTES = 126
# PSTAT: the card wants more time; data from the card.
_WTXM, _DATA = 0x01, 0x02
_FRAME_WAIT_S = 302e-6


def _apdus(value: object) -> list[SecretBytes]:
    parts = re.split("[,;]", value) if isinstance(value, str) else value
    try:
        apdus = list(filter(None, TypeAdapter(list[Hex]).validate_python(parts)))
    except ValidationError:
        raise ValueError("must be hex digits, with a comma between two APDUs") from None
    if not 0 < len(apdus) <= MAX_APDUS or sum(map(len, apdus)) > MAX_DATA_BYTES:
        raise ValueError(f"must be 1 to {MAX_APDUS} APDUs, of {MAX_DATA_BYTES} bytes together")
    return list(map(SecretBytes, apdus))  # They may hold a PIN.


class Apdus(OnTag):
    apdus: Annotated[list[SecretBytes], PlainValidator(_apdus, json_schema_input_type=str)] = Field(
        description="Hex; several, with commas between them, go to the card in one session."
    )


HALT = Command("halt", "tag", "Halt an ISO 14443 card.", OnTag)
APDU = Command("apdu", "tag", "Send APDUs to an ISO 14443-4 card.", Apdus)


class _Answer:
    """Gathers the frames that answer one request. All but the last have status 0x94."""

    def __init__(self, deadline: float) -> None:
        self.data = b""
        self._deadline = deadline
        self._number: int | None = None

    def take(self, frame: Frame) -> float | None:
        """None after the last frame, and else the time that the card has asked for."""
        if frame.status not in (status.OK, status.MORE_DATA):
            return None
        wait_s = self._note(Cursor(frame.data)) if frame.data else 0
        if frame.status == status.OK:
            return None
        if (left_s := self._deadline - time.monotonic()) <= 0:
            raise NoReplyError(f"the card has not finished in {MAX_EXCHANGE_S} s")
        return min(wait_s, left_s)

    def _note(self, cursor: Cursor) -> float:
        kind, number = cursor.number(), cursor.number(2)
        if self._number is not None and number != (self._number + 1) & 0xFFFF:
            raise NoReplyError("a part of the card's answer was lost on the line")
        self._number = number
        if kind == _WTXM:
            factor, exponent = cursor.take(2)
            return _FRAME_WAIT_S * (factor << exponent)
        if kind == _DATA:
            self.data += cursor.rest()
        if len(self.data) > MAX_DATA_BYTES:
            raise DecodeError(f"the card's answer is longer than {MAX_DATA_BYTES} bytes")
        return 0


async def _exchange(console: Console, apdu: bytes, at: str, deadline: float) -> bytes:
    for start in range(0, len(apdu), _PART_BYTES):
        end = start + _PART_BYTES
        mode = _INF | (0 if start else _FIRST) | (_MORE if end < len(apdu) else 0)
        answer = _Answer(deadline)
        request = bytes([_TCL, mode]) + apdu[start:end]
        reply = await console.session.request(codes.CARD_COMMAND, request, follow=answer.take)
        if reply is None:
            raise NoReplyError(f"{at}the reader did not answer")
        outcome.of_tag(reply, at=at)
    return answer.data


async def apdu(console: Console, arguments: Apdus) -> Result:
    """Each response ends with the card's status word, which is the caller's to judge."""
    responses = []
    async with reach(console, arguments.tag, ISO14443):
        deadline = time.monotonic() + MAX_EXCHANGE_S
        for number, each in enumerate(arguments.apdus, 1):
            data = await _exchange(console, each.get_secret_value(), f"APDU {number}: ", deadline)
            responses.append(data.hex().upper())
        # Deselect: until then the card ignores inventories, and keeps what a PIN has opened.
        with suppress(ReaderError):
            await console.session.request(
                codes.CARD_COMMAND, bytes([_TCL, _FIRST]), follow=_Answer(deadline).take
            )
    return {"responses": responses}


async def halt(console: Console, arguments: OnTag) -> Result:
    async with reach(console, arguments.tag, ISO14443) as target:
        await target.tell(bytes([_HALT, SELECTED]))
    return {}
