"""Any request of the manuals, except those that would take reads from a running gateway."""

import re
from contextlib import nullcontext

from pydantic import TypeAdapter, ValidationError

from adapters.feig.operations import outcome
from adapters.feig.operations.console import Console
from adapters.feig.protocol import codes, people_counter, status
from adapters.interface.commands.catalogue import Raw
from adapters.interface.commands.declaration import CommandError, Hex, Result

MAX_REQUESTS = 16
_MAX_STANDARD_PAYLOAD = 250
_BLOCK_NUMBER = 0x3F
# Stay Quiet, and the custom and transparent commands of ISO 15693.
_MAY_SILENCE = (b"\xb0\x02", b"\xb1", b"\xbf")

_OWN_READS = "the gateway reads and clears the buffer itself"
_PARAMETERS = "use `reader params set`, or stop the service first"
# What a running gateway refuses, and what to do in its place. [0x2B] and [0x8B] are what newer
# models have for [0x22] and [0x81].
_GUARDED = {
    codes.READ_BUFFER: _OWN_READS,
    0x2B: _OWN_READS,
    codes.CLEAR_BUFFER: _OWN_READS,
    codes.INITIALIZE_BUFFER: "use wipe_buffer, which announces the loss",
    codes.CPU_RESET: "use reset, which announces the loss",
    codes.SYSTEM_RESET: "use reset or system_reset, which announce the loss",
    codes.RF_ON_OFF: "use rf_on, rf_off or set_antenna",
    codes.SET_TIMER: "use set_time",
    codes.WRITE_CONFIGURATION: _PARAMETERS,
    0x83: _PARAMETERS,
    0x8B: _PARAMETERS,
}


def _requests(arguments: Raw) -> list[bytes]:
    """Each with its control byte in front, as further ones are written behind a semicolon."""
    function = re.fullmatch(r"\[?(?:0x)?([0-9a-f]{2})\]?", arguments.function.strip().lower())
    if not function:
        raise CommandError("bad_arguments", "function: must be a control byte in hex, such as B0")
    try:
        first, *further = TypeAdapter(list[Hex]).validate_python(arguments.data.split(";"))
    except ValidationError:
        raise CommandError("bad_arguments", "data: must be hex digits, two for each byte") from None
    requests = [bytes.fromhex(function[1]) + first, *filter(None, further)]
    if len(requests) > MAX_REQUESTS:
        raise CommandError("bad_arguments", f"data: must be at most {MAX_REQUESTS} requests")
    return requests


def _check(console: Console, command: int, payload: bytes) -> None:
    if command == codes.FLASH_LOADER:
        raise CommandError("refused", "the flash loader is left out; use FEIG's tools for firmware")
    if command in _GUARDED and not console.direct:
        raise CommandError(
            "refused",
            f"[0x{command:02X}] could cost reads under a running gateway; {_GUARDED[command]}",
        )
    counting = console.settings.people_counter
    if counting and command == codes.PIGGYBACK and people_counter.may_set_totals(payload):
        raise CommandError(
            "refused",
            "this [0x9F] could set the people counter, from whose totals the gateway counts "
            "visitors; take `people_counter` out first",
        )
    if len(payload) > _MAX_STANDARD_PAYLOAD and not console.session.advanced:
        raise CommandError(
            "bad_arguments", f"data: this reader's frames hold {_MAX_STANDARD_PAYLOAD} bytes"
        )


def _shown(request: bytes, data: bytes) -> bytes:
    """CFG0 begins with the reader's password (5.1), which no reply shows."""
    if request[0] == codes.READ_CONFIGURATION and request[1:] and not request[1] & _BLOCK_NUMBER:
        return bytes(len(data[:4])) + data[4:]
    return data


async def raw(console: Console, arguments: Raw) -> Result:
    """The last reply, which is the first that tells of a failure. Those before it are `earlier`."""
    requests = _requests(arguments)
    for request in requests:
        _check(console, request[0], request[1:])
    to_tags = any(request[0] in codes.TO_TAGS for request in requests)
    results = []
    async with console.with_tags() if to_tags else nullcontext():
        if any(request.startswith(_MAY_SILENCE) for request in requests):
            console.inventory.wake_tags_first()
        for request in requests:
            reply = await console.tell(request[0], request[1:])
            results.append(
                {
                    "status": reply.payload[:1].hex().upper(),
                    "meaning": outcome.describe(reply),
                    "data": _shown(request, reply.data).hex().upper(),
                }
            )
            if reply.status not in status.DONE:
                break
    *earlier, last = results
    return last | ({"earlier": earlier} if earlier else {})
