"""What a reader's settings mean for `security_gate`."""

from adapters.interface.adapter import Sink
from adapters.scemtec.protocol import codes, replies
from adapters.scemtec.session import Session

_RELAY_ON_TAG = 2
_SET_FILTER = "1C31" + codes.ISO_AFI[1]
_SETUP = "run `rfid-gateway reader setup`"
_SILENT = f"the reader is not set to sound for an armed item; {_SETUP}"


async def check_filter(session: Session, sink: Sink) -> None:
    """A lost reply, or an error that passes, leaves the filter as it was last told."""
    if codes.ISO_AFI[0] in session.unsupported:
        sink.selects(None, "")
    elif (reply := await session.request(*codes.ISO_AFI)) and reply.error in (None, *codes.UNKNOWN):
        afi = None if reply.error else replies.number(reply.data)
        sink.selects(*((None, "") if afi is None else ([afi], _SETUP)))


def before_request(sink: Sink, request: str) -> None:
    """Reads may come unasked between a change of the filter and the next check of it."""
    if request.upper().startswith(_SET_FILTER):
        sink.selects([], "it is being changed")


def tell_signal(sink: Sink, relay_use: int | None, outputs: int | None) -> None:
    """A reader that has neither setting gets a note from `setup`, and no lasting problem."""
    silent = relay_use != _RELAY_ON_TAG and not outputs and (relay_use, outputs) != (None, None)
    sink.problem("signal", _SILENT if silent else None)
