"""Each command's name and fields (chapters 6 to 10; CPR 5 to 8), and which of those are secret.

Of a command that is not `open`, all that its layout does not name counts as secret.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from adapters.common.explaining import Fields, parameter_values
from adapters.feig.parameters import cpr, lr1002
from adapters.feig.protocol import codes, people_counter, replies, status, tag_commands
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.tags import Dialect
from adapters.feig.settings import FeigSettings
from adapters.feig.traffic import tag_fields as tag
from adapters.interface.errors import DecodeError

OfRequest: TypeAlias = Callable[[Fields], object]
# Takes what follows the status, and the request's payload, which is empty if it was not seen.
OfReply: TypeAlias = Callable[[Fields, bytes, Dialect], object]

BLOCK_NUMBER = 0x3F
BLOCK_BYTES = 14
# Neither manual describes these, and another model may keep a key in them.
_UNKNOWN_BLOCKS = frozenset({*range(42, 49), *range(50, 63)})
_PARAMETERS = {"lr1002": lr1002.PARAMETERS, "cpr": cpr.PARAMETERS}
_COUNTER_COMMANDS = {
    people_counter.GET_TOTALS: "get people counters",
    people_counter.SET_TOTALS: "set people counters",
}


def _plain(*layout: tuple[str, int]) -> Callable[..., None]:
    def name_all(fields: Fields, *_: object) -> None:
        for name, size in layout:
            fields.take(name, size)

    return name_all


def _numbers(*names: str, unit: str = "") -> Callable[..., object]:
    return lambda fields, *_: [fields.number(name, 2, unit) for name in names]


def _secret(name: str, *before: str) -> Callable[..., None]:
    def name_all(fields: Fields, *_: object) -> None:
        for each in before:
            fields.take(each, 1)
        fields.secret(name)

    return name_all


_NOTHING = _plain()
_MODE = _plain(("MODE", 1))


@dataclass(frozen=True)
class Command:
    name: str
    request: OfRequest = _NOTHING
    reply: OfReply = _NOTHING
    open: bool = True


def block_is_secret(request: bytes) -> bool:
    """Of a [0x80] or [0x81]."""
    return not request or request[0] & BLOCK_NUMBER in (0, *_UNKNOWN_BLOCKS)


def _block_address(fields: Fields) -> bytes:
    return fields.take(
        "CFG-ADR",
        1,
        lambda raw: f"CFG{raw[0] & BLOCK_NUMBER} in {'EEPROM' if raw[0] & 0x80 else 'RAM'}",
    )


def _block(fields: Fields, address: bytes, *_: object) -> None:
    if not block_is_secret(address):
        fields.take("CFG-REC", BLOCK_BYTES)
    elif address and not address[0] & BLOCK_NUMBER:
        fields.secret("READER-ID", 4)
        fields.take("rest of CFG-REC", BLOCK_BYTES - 4)
    else:
        fields.secret("CFG-REC", BLOCK_BYTES)


def _version(fields: Fields, *_: object) -> None:
    version = replies.version(fields.data[fields.at :])
    fields.take("SW-REV, D-REV", 3, lambda _: version.firmware)
    fields.take("HW-TYPE", 1)
    fields.take("SW-TYPE", 1, lambda _: version.product)
    fields.take("TR-TYPE", 2)
    if fields.remaining >= 4:
        _numbers("RX-BUF", "TX-BUF", unit=" bytes")(fields)


def _reader_info(fields: Fields, request: bytes, _dialect: Dialect) -> None:
    if request == b"\x00" or (not request and fields.remaining == 11):
        _version(fields)
    elif request == b"\x80":
        fields.take("DEV_ID", 4)
    fields.rest("DATA")


def _diagnostic(fields: Fields, request: bytes, _dialect: Dialect) -> None:
    if request in (b"", b"\x01"):
        fields.take("FLAGS A", 1)
        fields.take("FLAGS B", min(1, fields.remaining))
    fields.rest("DATA")


def _outputs(fields: Fields) -> None:
    fields.take("MODE", 1)
    for _ in range(fields.number("OUT-N")):
        fields.take("OUT-NR", 1)
        fields.take("OUT-S", 1)
        fields.number("OUT-TIME", 2, " times 100 ms")


def _timer(fields: Fields, *_: object) -> None:
    fields.take("TIMER", 4, tag.timer)


def _inner_frame(fields: Fields, *_: object) -> None:
    inner = people_counter.inner_frame(fields.data[fields.at :])
    if inner.command not in _COUNTER_COMMANDS:
        fields.secret("inner frame")
        return
    fields.take(
        "inner head", 5 if inner.advanced else 3, lambda _: _COUNTER_COMMANDS[inner.command]
    )
    fields.take("inner mode or status", min(1, len(inner.payload)))
    for index in range((fields.remaining - 2) // 4):
        fields.number(f"aisle {index // 2 + 1} {'out' if index % 2 else 'in'}", 4)
    fields.rest("inner CRC16")


def _piggyback(fields: Fields) -> None:
    _plain(("MODE", 1), ("DEVICE", 1), ("PORT", 1))(fields)
    _inner_frame(fields)


def _data(fields: Fields, *_: object) -> None:
    fields.rest("DATA")


_closed = partial(Command, open=False)
SECRET_DATA = _secret("DATA")

_COMMANDS = {
    codes.READ_BUFFER: Command("Read Buffer", _numbers("DATA-SETS"), tag.buffer_reply),
    codes.BUFFER_INFO: Command(
        "Read Data Buffer Info", reply=_numbers("TAB-SIZE", "TAB-START", "TAB-LEN")
    ),
    codes.CLEAR_BUFFER: Command("Clear Data Buffer"),
    codes.INITIALIZE_BUFFER: Command("Initialize Buffer"),
    0x52: Command("Baud Rate Detection", _MODE),
    codes.FLASH_LOADER: Command("Start Flash Loader"),
    codes.CPU_RESET: Command("CPU Reset"),
    codes.SYSTEM_RESET: Command("System Reset", _MODE),
    codes.SOFTWARE_VERSION: Command("Get Software Version", reply=_version),
    codes.READER_INFO: Command("Get Reader Info", _MODE, _reader_info),
    codes.RF_RESET: Command("RF Reset"),
    codes.RF_ON_OFF: Command("RF Output On/Off", _plain(("RF-OUTPUT", 1))),
    codes.NOISE_LEVEL: Command(
        "Get Noise Level", reply=_numbers("min. NL", "avg. NL", "max. NL", unit=" mV")
    ),
    codes.DIAGNOSTIC: Command("Reader Diagnostic", _MODE, _diagnostic),
    codes.SET_SIGNALS: Command(
        "Set Output", _plain(("OS", 2), ("OSF", 2), ("OS_TIME", 2), ("OUT_TIME", 2))
    ),
    codes.SET_OUTPUT: Command("Set Output", _outputs),
    codes.GET_INPUT: Command("Get Input", reply=_plain(("INPUT", 1))),
    codes.ADJUST_ANTENNA: Command("Adjust Antenna", reply=_data),
    codes.READ_CONFIGURATION: _closed("Read Configuration", _block_address, _block),
    codes.WRITE_CONFIGURATION: _closed(
        "Write Configuration", lambda fields: _block(fields, _block_address(fields))
    ),
    0x82: Command("Save Configuration", _block_address),
    0x83: Command("Set Default Configuration", _block_address),
    codes.SET_TIMER: Command("Set System Timer", _timer),
    codes.GET_TIMER: Command("Get System Timer", reply=_timer),
    codes.LOGIN: _closed("Reader Login", lambda fields: fields.secret("READER-ID", 4)),
    codes.WRITE_MIFARE_KEY: _closed(
        "Write Mifare Reader Keys", _secret("KEY", "KEY-TYPE", "KEY-ADR")
    ),
    codes.WRITE_AES_KEY: _closed(
        "Write AES Reader Keys", _secret("KEY", "MODE", "READER-KEY-IDX", "AUTH-MODE", "KEY-LEN")
    ),
    0xBD: _closed("ISO 14443A Transparent Command", SECRET_DATA, SECRET_DATA),
    0xBE: _closed("ISO 14443B Transparent Command", SECRET_DATA, SECRET_DATA),
    0xBF: _closed("ISO 15693 Transparent Command", SECRET_DATA, SECRET_DATA),
    # These are in neither manual, and known from other models' frames.
    0x88: Command("get date and time", reply=_data),
    0x8A: _closed("read configuration, newer form", _plain(("DATA", 6)), SECRET_DATA),
    0x8B: _closed("write configuration, newer form", SECRET_DATA),
    codes.PIGGYBACK: _closed("piggyback", _piggyback, _inner_frame),
}
_GROUPS = {
    codes.TAG_COMMAND: "Host Command",
    0xB1: "Custom Command",
    codes.CARD_COMMAND: "ISO 14443 Special Host Command",
    codes.EPC_COMMAND: "ISO 18000-3M3 Command",
}
# By the control byte, and the first byte of the request.
_OF_GROUPS = {
    (0xB0, tag_commands.INVENTORY): Command(
        "Inventory", tag.inventory_request, tag.inventory_reply
    ),
    (0xB0, 0x02): Command("Stay Quiet", tag.addressed),
    (0xB0, tag_commands.LOCK_BLOCKS): _closed("Lock Multiple Blocks", tag.place),
    (0xB0, tag_commands.READ_BLOCKS): _closed("Read Multiple Blocks", tag.place, tag.read_reply),
    (0xB0, tag_commands.WRITE_BLOCKS): _closed("Write Multiple Blocks", tag.write_request),
    (0xB0, tag_commands.SELECT): Command("Select", tag.addressed, tag.select_reply),
    (0xB0, 0x26): Command("Reset to Ready", tag.addressed),
    (0xB0, 0x27): Command("Write AFI", lambda fields: tag.addressed(fields, "AFI")),
    (0xB0, 0x28): Command("Lock AFI", tag.addressed),
    (0xB0, 0x29): Command("Write DSFID", lambda fields: tag.addressed(fields, "DSFID")),
    (0xB0, 0x2A): Command("Lock DSFID", tag.addressed),
    (0xB0, 0x2B): Command("Get System Information", tag.addressed, tag.system_reply),
    (0xB0, tag_commands.SECURITY_STATUS): _closed(
        "Get Multiple Block Security Status", tag.place, tag.security_reply
    ),
    (0xB0, 0x35): _closed("Authenticate", tag.authentication, SECRET_DATA),
    (0xB0, 0x39): _closed("Challenge", SECRET_DATA, SECRET_DATA),
    (0xB0, 0x3A): _closed("ReadBuffer", SECRET_DATA, SECRET_DATA),
    (0xB0, 0xC0): Command("Halt", tag.addressed),
    (0xB2, 0x2B): Command("ISO 14443-4 Transponder Info", reply=_data),
    (0xB2, 0x30): _closed("Mifare Value Command", tag.mifare_value),
    (0xB2, 0xB0): _closed("Authent Mifare", tag.mifare_authentication),
    (0xB2, 0xB1): _closed("Authent my-d", tag.authentication),
    (0xB2, 0xBE): _closed("ISO 14443-4 T=CL", _secret("APDU", "MODE"), SECRET_DATA),
    (0xB2, 0xBF): _closed("ISO 14443-4 Container Command", SECRET_DATA, SECRET_DATA),
    (0xB3, 0x18): _closed("Kill", tag.kill),
    (0xB3, 0x22): _closed("Lock", tag.lock),
}
KNOWN = frozenset({*_COMMANDS, *_GROUPS})


def command_of(control: int, request: bytes) -> tuple[str, Command]:
    """Its codes as the manual writes them, and the command. `request` is a request's payload."""
    label = f"[0x{control:02X}]"
    if control in _GROUPS and request:
        label += f" [0x{request[0]:02X}]"
        if known := _OF_GROUPS.get((control, request[0])):
            return label, known
    unknown = _closed(_GROUPS.get(control, "unknown command"), SECRET_DATA, SECRET_DATA)
    return label, _COMMANDS.get(control, unknown)


def is_known(request: Frame) -> bool:
    return request.command in _COMMANDS or (request.command, request.status) in _OF_GROUPS


@dataclass(frozen=True)
class Description:
    title: str
    fields: list[tuple[str, str]]
    # Places in the payload.
    secrets: set[int]
    # Why the payload does not fit the command, if so.
    misfit: str | None


def describe(
    frame: Frame, request: bytes | None, settings: FeigSettings, withheld: Collection[int] = ()
) -> Description:
    """`request` is None for a request. For a reply it is the request's payload, if known."""
    label, command = command_of(frame.command, frame.payload if request is None else request)
    fields, misfit = Fields(frame.payload, withheld), None
    try:
        if request is None:
            fields.at += frame.command in _GROUPS and bool(frame.payload)
            command.request(fields)
        else:
            _reply(fields, command, request, settings.dialect)
    except DecodeError as error:
        misfit = str(error)
    if fields.remaining:
        misfit = misfit or f"{fields.remaining} bytes follow the last field"
        (fields.rest if command.open else fields.secret)("further bytes")
    elif frame.command in (codes.READ_CONFIGURATION, codes.WRITE_CONFIGURATION) and not withheld:
        _add_parameters(fields, frame.payload if request is None else request, settings)
    return Description(f"{label} {command.name}", fields.found, fields.secrets, misfit)


def _reply(fields: Fields, command: Command, request: bytes, dialect: Dialect) -> None:
    [code] = fields.take("STATUS", 1, lambda raw: status.MEANINGS.get(raw[0], "unknown"))
    if code in (status.WRITE_FAILED, *status.TAG_ERRORS) and 0 < fields.remaining <= 3:
        fields.take("TAG ERROR", int(code != status.WRITE_FAILED))
        fields.rest("DB-ADR-E")
    elif fields.remaining:
        command.reply(fields, request, dialect)


def _add_parameters(fields: Fields, address: bytes, settings: FeigSettings) -> None:
    block = fields.data[1:]
    if len(block) == BLOCK_BYTES and not block_is_secret(address):
        table = _PARAMETERS.get(settings.family or "", ())
        values = parameter_values(table, f"CFG{address[0] & BLOCK_NUMBER}", block)
        fields.found += [(f"  {name}", value) for name, value in values]
