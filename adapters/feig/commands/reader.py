"""Commands for the reader itself (7, 10.5, 10.7; CPR 6)."""

import datetime
import time

from adapters.common.cursor import Cursor
from adapters.feig.operations import outcome
from adapters.feig.operations.console import Console
from adapters.feig.protocol import codes, replies, status
from adapters.interface.commands.catalogue import AntennaChoice, Clock
from adapters.interface.commands.declaration import Arguments, Command, CommandError, Result
from adapters.interface.reports import Loss

NOISE = Command("noise", "reader", "Show the noise at the antenna.")
SYSTEM_RESET = Command(
    "system_reset",
    "reader",
    "Restart the reader and its interfaces.",
    warning="Records in its buffer are lost.",
    empties_buffer=True,
)

_INPUTS = {"lr1002": 1, "cpr": 3, None: 4}
_CPR_ANTENNAS = 2


async def _query(console: Console, command: int, payload: bytes = b"") -> bytes:
    return outcome.of_reader(await console.ask(command, payload))


async def info(console: Console, _: Arguments) -> Result:
    if (identity := await console.queries.identify()).product is None:
        raise CommandError("no_reply", "the reader does not tell its version")
    result = {"product": identity.product, "firmware": identity.firmware}
    return result | ({"device_id": identity.device_id} if identity.device_id else {})


async def diagnostics(console: Console, _: Arguments) -> Result:
    flags = replies.flags(await _query(console, codes.DIAGNOSTIC, b"\x01"))
    known = console.queries.kind == "lr1002"
    alarms = replies.alarms_of(flags, known=known)
    told = {
        each.name: each.active for each in alarms if known != (each.name == replies.UNEXPLAINED)
    }
    return {"alarms": told, "flags": f"{flags:04X}"}


async def noise(console: Console, _: Arguments) -> Result:
    least, mean, greatest = replies.noise_mv(await _query(console, codes.NOISE_LEVEL))
    return {"min_mv": least, "mean_mv": mean, "max_mv": greatest}


async def inputs(console: Console, _: Arguments) -> Result:
    bits = Cursor(await _query(console, codes.GET_INPUT)).number()
    settings = console.settings
    # Asking clears a CPR's change flags, so the next poll would miss a pulse. Scan mode sees it.
    if console.queries.is_cpr and settings.input_poll_ms and settings.mode != "scan":
        await console.queries.inputs.take(bits, change_flags=True)
    levels = replies.inputs(bits)[: _INPUTS[settings.family]]
    return {"inputs": {each.name: each.active for each in levels}}


async def rf_on(console: Console, _: Arguments) -> Result:
    await console.switch_field(console.antenna)
    return {}


async def rf_off(console: Console, _: Arguments) -> Result:
    await console.switch_field(None)
    return {}


async def rf_reset(console: Console, _: Arguments) -> Result:
    await _query(console, codes.RF_RESET)
    return {}


async def set_antenna(console: Console, arguments: AntennaChoice) -> Result:
    if arguments.antenna > _CPR_ANTENNAS:
        raise CommandError("bad_arguments", "antenna: a CPR has antennas 1 and 2 at most")
    await console.switch_field(arguments.antenna)
    return {}


async def tune_antenna(console: Console, _: Arguments) -> Result:
    data = outcome.of_reader(await console.tell(codes.ADJUST_ANTENNA))
    return {"amplitude": Cursor(data).number(2)}


def _time_of_day(timer: bytes) -> str:
    cursor = Cursor(timer)
    hour, minute, ms = cursor.number(), cursor.number(), cursor.number(2)
    return f"{hour:02d}:{minute:02d}:{ms // 1000:02d}.{ms % 1000:03d}"


def _timer(text: str | None) -> bytes:
    """TIMER (7.12), from a date with its time or a time alone. One with a zone becomes UTC."""
    moment = now = datetime.datetime.now(datetime.UTC)
    if text is not None:
        text = text.strip().upper()
        try:
            moment = datetime.datetime.fromisoformat(
                f"{now.date()}T{text}" if text[2:3] == ":" else text
            )
            moment = moment.astimezone(datetime.UTC) if moment.tzinfo else moment
        except (ValueError, OverflowError):
            raise CommandError(
                "bad_arguments", "time: must be like 09:52:07 or 2026-03-02T09:52:07Z"
            ) from None
    ms = moment.second * 1000 + moment.microsecond // 1000
    return bytes([moment.hour, moment.minute]) + ms.to_bytes(2)


async def get_time(console: Console, _: Arguments) -> Result:
    return {"time": _time_of_day(await _query(console, codes.GET_TIMER))}


async def set_time(console: Console, arguments: Clock) -> Result:
    _timer(arguments.time)  # A mistake in it must not pause the reader.
    async with console.paused():
        held = await _unread(console)
        if held and not console.direct:
            raise CommandError(
                "busy", f"{held} unread records would be misdated by a new timer; try again"
            )
        timer = _timer(arguments.time)
        try:
            outcome.of_reader(await console.tell(codes.SET_TIMER, timer))
        finally:
            console.timer.changed(time.monotonic())
            console.sink.timer_started(None)
    return {"time": _time_of_day(timer)} | ({"misdated_records": held} if held else {})


async def buffer_info(console: Console, _: Arguments) -> Result:
    held, capacity = replies.buffer_fill(await _query(console, codes.BUFFER_INFO))
    return {"records": held, "capacity": capacity}


async def _unread(console: Console) -> int:
    if console.queries.is_cpr:
        return 0
    reply = await console.ask(codes.BUFFER_INFO)
    if reply.status in outcome.UNSUPPORTED | {status.NO_DATA}:
        return 0
    return replies.buffer_fill(outcome.of_reader(reply))[0]


async def _announce_loss(console: Console) -> Result:
    """Call it in a pause, so that no record is made between the count and the loss."""
    held = await _unread(console)
    loss = Loss("buffer_wiped", held, until=time.monotonic())
    if held and not console.direct and not await console.sink.store([loss]):
        raise CommandError(
            "refused", f"the journal has no room to announce the loss of {held} unread records"
        )
    return {"records_lost": held} if held else {}


async def wipe_buffer(console: Console, _: Arguments) -> Result:
    async with console.paused():
        result = await _announce_loss(console)
        outcome.of_reader(await console.tell(codes.INITIALIZE_BUFFER))
    return result


async def _restart(console: Console, command: int, payload: bytes = b"") -> Result:
    async with console.paused():
        result = await _announce_loss(console)
        console.timer.forget()
        outcome.of_reader(await console.tell(command, payload))
        console.restarted()
    return result


async def reset(console: Console, _: Arguments) -> Result:
    result = await _restart(console, codes.CPU_RESET)
    if console.direct and not console.queries.is_cpr:
        await console.resume_after_reset()
    return result


async def system_reset(console: Console, _: Arguments) -> Result:
    return await _restart(console, codes.SYSTEM_RESET, b"\x00")
