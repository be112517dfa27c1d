"""Any function of the manual, short of those that would cost reads or leave the reader stopped."""

import re
from contextlib import nullcontext
from typing import NamedTuple

from adapters.interface.commands import catalogue
from adapters.interface.commands.declaration import CommandError, Result
from adapters.scemtec.operations import gate, mark
from adapters.scemtec.operations.console import Console
from adapters.scemtec.protocol import codes

_WRAPPERS = re.compile(codes.WRAPPERS)
# It is answered by the function in the command buffer.
_TRIGGER = "1022"
_FUNCTION = re.compile(r"[0-9A-Fa-f]{4}")
# After these, what we know of the reader's settings may be out of date.
_CHANGE_SETTINGS = ("1011", "1C31")
# These would store the mark in the reader's id, or take it away.
_STORE_OR_RECOVER = ("E000", "E001", "E002")


class _Bar(NamedTuple):
    # Matches the beginning of function and parameters, in upper case.
    pattern: str
    why: str


_ALWAYS = (
    _Bar(r"1074.*S", "it would leave SmartRead stopped"),
    _Bar(
        r"4A28|4B2A|4C2A|4AA8|4AB8|(6A29|6CAB|6F86)L|(4B24|4C20|4C24)[0-9A-F]*[LI]",
        "it loops until a tag comes, and only ESC would end it",
    ),
    _Bar(r"101A", "the reader would listen to its sync cable, and only ESC would end that"),
    _Bar(r"10A002", "its reply is a password"),
)
_IN_SERVICE = (
    _Bar(r"107[AD]", "it would drain the FIFO; use wipe_buffer, which tells of the loss"),
    _Bar(r"107B", "what it puts into the FIFO would pass for reads"),
    _Bar(r"1000", "it would empty the FIFO; use reset, which tells of the loss"),
    _Bar(r"1003|1008|F003|10112[45]", "it would cut the link; stop the service first"),
    _Bar(
        r"102[123]|1069|106A|1077|102B(16|27|36|3A)|E00[01]",
        "it would change what the reader sends by itself; stop the service first",
    ),
)
_WHILE_BUFFERED = (
    _Bar(r"1018", "it may empty the FIFO; stop the service first"),
    _Bar(r"1017(?!....F{8})", "a new reader id would pass for a restart; stop the service first"),
)
_WHILE_POLLING = (
    _Bar(r"200D", "resting tags would seem to leave; use set_antenna"),
    _Bar(r"F000", "the next inventory would undo it; use rf_on or rf_off"),
)


async def raw(console: Console, arguments: catalogue.Raw) -> Result:
    function = arguments.function.strip().removeprefix("0x")
    if not _FUNCTION.fullmatch(function):
        raise CommandError("bad_arguments", "function must be four hex digits, such as 6C20")
    if not re.fullmatch(r"[ -~]*", arguments.data):
        raise CommandError("bad_arguments", "data must be printable ASCII: no control characters")
    request = _WRAPPERS.sub("", (function + arguments.data).upper(), count=1)
    if not _FUNCTION.match(request):
        raise CommandError("bad_arguments", "data must begin with the function to forward")
    _check(console, request)
    if request.startswith(_CHANGE_SETTINGS):
        console.forget_settings()
        gate.before_request(console.sink, request)
    console.state.tags_may_be_quiet |= codes.is_tag_function(request)
    if request.startswith(_TRIGGER):
        request = (await console.call(codes.COMMAND_BUFFER)).upper()
    async with mark.lifted(console) if request.startswith(_STORE_OR_RECOVER) else nullcontext():
        parts = await console.exchange(function, arguments.data, answered_as=request[:4])
    if error := parts[-1].error:
        return {"error": error, "meaning": codes.describe(error)}
    return {"meaning": "ok", "data": " ".join(part.data for part in parts)}


def _check(console: Console, request: str) -> None:
    bars: tuple[_Bar, ...] = _ALWAYS
    if console.in_service:
        by_mode = {"buffered": _WHILE_BUFFERED, "host": _WHILE_POLLING}
        bars += _IN_SERVICE + by_mode.get(console.settings.mode, ())
    for bar in bars:
        if re.match(bar.pattern, request):
            raise CommandError("refused", f"function {request[:4]} is not sent: {bar.why}")
