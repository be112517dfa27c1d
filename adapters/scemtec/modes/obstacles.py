"""What a reader that answers can tell of why no read would come from it unasked.

It cannot tell whether AutoExec or SmartRead is running: both may rightly be quiet for days.
"""

from adapters.interface.adapter import Sink
from adapters.scemtec.operations.queries import Queries
from adapters.scemtec.protocol import codes
from adapters.scemtec.protocol.records import LAYOUTS, Layout

# Values of interface settings 36 and 16.
_FIFO_BY_REQUEST = 3
_KEYBOARDS = (0x9, 0xB)

_ID_FUNCTIONS = {key for key, (_, layout) in LAYOUTS.items() if layout is not Layout.SIZE_ONLY}
_SETUP = "`rfid-gateway reader setup` mends that"


async def check_field(queries: Queries, sink: Sink) -> None:
    """By the last measurements: SmartRead has no reply that could carry error 13 or 14."""
    health, found = queries.session.health, None
    if (limit := await queries.number(*codes.SWR_LIMIT)) and round(health.swr * 1000) > limit:
        found = "its field is off, since the SWR is too high; tune the antenna"
    if (limit := await queries.number(*codes.KELVIN_LIMIT)) and health.kelvin > limit:
        found = "its field is off, since it is too hot; cool it"
    sink.problem("field", found, unready=True)


class Obstacles:
    def __init__(self, queries: Queries, sink: Sink, *, smartread: bool) -> None:
        self._queries = queries
        self._sink = sink
        self._smartread = smartread
        self._found: str | None = None
        self._disproved = False

    async def check(self, *, settings_too: bool) -> None:
        await check_field(self._queries, self._sink)
        if not (settings_too or self._found):
            return
        found = await self._wrong_setting()
        self._disproved &= found == self._found
        self._found = found
        self._sink.problem("output", None if self._disproved else found, unready=True)

    def read_came(self) -> None:
        """That counts for more than what we make of the settings. The field is judged anew at the
        next check, since the read may be from before it was blocked."""
        self._disproved = bool(self._found)
        self._sink.problem("output", None)
        self._sink.problem("field", None)

    async def _wrong_setting(self) -> str | None:
        queries = self._queries
        if await queries.number(*codes.FIFO_MODE) == _FIFO_BY_REQUEST:
            return f'it keeps its reads in its FIFO; {_SETUP}, or set mode = "buffered"'
        to_keyboard = await queries.number(*codes.OUTPUT_TO) in _KEYBOARDS
        if to_keyboard or await queries.number(*codes.OUTPUT_TO_KEYBOARD):
            return f"it types its reads as a keyboard; {_SETUP}"
        functions = None if self._smartread else await queries.command_buffer()
        if functions is not None and not functions & _ID_FUNCTIONS:
            return (
                "its AutoExec command buffer has no function that reads ids; fill it with the "
                'maker\'s tool, or set output = "smartread" or mode = "host"'
            )
        return None
