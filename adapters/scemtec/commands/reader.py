"""The commands for the reader itself (2.1, 2.2, 2.8)."""

from dataclasses import asdict
from datetime import UTC, datetime

from adapters.interface.commands import catalogue
from adapters.interface.commands.declaration import Arguments, CommandError, Result
from adapters.interface.errors import DecodeError
from adapters.scemtec.commands import tag_access
from adapters.scemtec.commands.declarations import Password
from adapters.scemtec.health import MAX_SWR
from adapters.scemtec.operations.console import Console
from adapters.scemtec.protocol import codes, replies

TUNING_S = 10
# The clock's year has two digits.
CENTURY = 2000
_LEAST_REFLECTION = "01"
_TUNING = {
    0: "tuned",
    1: "no tags were found to tune by",
    2: "every setting was equally good",
    3: "several settings were equally good",
}
# For each kind of key: its function, and its lengths in bytes.
_KEYS = {
    "password": ("6010", range(1, 9)),
    "hitag-aes": ("6841", range(16, 17)),
    "hitag-pro": ("6881", range(16, 17)),
}


async def info(console: Console, _: Arguments) -> Result:
    version = await console.call(codes.VERSION)
    identity = replies.identity(version, await console.queries.ask(codes.SERIAL_NUMBER))
    return {name: value for name, value in asdict(identity).items() if value is not None}


async def diagnostics(console: Console, _: Arguments) -> Result:
    alarms: dict[str, bool] = {}
    result: Result = {"alarms": alarms}
    if (field := await console.queries.ask(codes.FIELD_ANALYSIS)) and (swr := replies.swr(field)):
        forward_mw, reflected_mw = replies.numbers(field, 4, 4)
        result |= {"swr": swr, "forward_mw": forward_mw, "reflected_mw": reflected_mw}
        alarms["antenna_mismatch"] = swr > MAX_SWR
    if heat := await console.queries.ask(codes.TEMPERATURE, "00"):
        result["temperature_celsius"], alarms["temperature_warning"] = replies.temperature(heat)
    alarms |= console.session.health.active
    return result


async def inputs(console: Console, _: Arguments) -> Result:
    levels = replies.inputs(await console.call(codes.INPUTS))
    return {"inputs": {level.name: level.active for level in levels}}


async def rf_on(console: Console, _: Arguments) -> Result:
    # Polling goes on even if the reply is lost: an inventory switches the field on by itself.
    console.state.field_off = False
    await console.call(codes.CARRIER, "01")
    return {}


async def rf_off(console: Console, _: Arguments) -> Result:
    await console.call(codes.CARRIER, "00")
    console.state.field_off = True
    return {}


async def rf_reset(console: Console, _: Arguments) -> Result:
    await console.call(codes.HF_RESET)
    return {}


async def get_time(console: Console, _: Arguments) -> Result:
    fields = replies.numbers(await console.call(codes.GET_CLOCK), *[2] * 7, 1, 1)
    second, minute, hour, _weekday, day, month, year, battery_low, stopped = fields
    try:
        time = datetime(CENTURY + year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        raise DecodeError("the reader's clock holds no date; set it") from None
    return {"time": _text(time), "battery_low": bool(battery_low), "was_stopped": bool(stopped)}


async def set_time(console: Console, arguments: catalogue.Clock) -> Result:
    try:
        time = datetime.fromisoformat(arguments.time.strip()) if arguments.time else None
        time = time or datetime.now(UTC)
        time = time.astimezone(UTC) if time.tzinfo else time
    except (ValueError, OverflowError):
        raise CommandError("bad_arguments", "time must be like 2026-03-02T09:52:07Z") from None
    if not 0 <= (year := time.year - CENTURY) < 100:
        raise CommandError("bad_arguments", f"the clock holds {CENTURY} to {CENTURY + 99} only")
    fields = time.second, time.minute, time.hour, time.isoweekday(), time.day, time.month, year
    await console.call(codes.SET_CLOCK, bytes(fields).hex().upper())
    return {"time": _text(time)}


def _text(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%SZ}"


async def set_antenna(console: Console, arguments: catalogue.AntennaChoice) -> Result:
    await tag_access.switch_to(console, arguments.antenna)
    if console.polls:
        console.state.antenna = arguments.antenna
    return {}


async def tune_antenna(console: Console, _: Arguments) -> Result:
    await tag_access.switch_to(console, console.state.antenna or 0)
    reply = await console.call(codes.TUNE, _LEAST_REFLECTION, takes_s=TUNING_S)
    relays, status = replies.numbers(reply, 2, 2)
    if status not in _TUNING:
        raise CommandError("refused", f"the reader did not tune (status {status:02X})")
    return {"relays": f"{relays:02X}", "meaning": _TUNING[status]}


async def set_key(console: Console, arguments: Password) -> Result:
    function, sizes = _KEYS[arguments.kind]
    if len(arguments.key) not in sizes:
        size = sizes[0] if len(sizes) == 1 else f"{sizes[0]} to {sizes[-1]}"
        raise CommandError("bad_arguments", f"key must be {size} bytes")
    await console.call(function, arguments.key.get_secret_value().hex().upper())
    return {}
