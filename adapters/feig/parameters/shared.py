"""What the tables of the LR1002 and the CPR have in common."""

import re
from collections.abc import Mapping
from typing import Any

from adapters.interface.parameters.declaration import Parameter
from adapters.interface.parameters.kinds import FLAG, HEX, Choice, Kind, Number, Value


def cfg(number: int, name: str, kind: Kind, *place: int, **options: Any) -> Parameter:
    """`place` is the byte and, for other than a whole one, the lowest bit and the bit count."""
    return Parameter(name, f"CFG{number}", kind, *place, **options)


def flag(number: int, name: str, byte: int, bit: int, **options: Any) -> Parameter:
    return cfg(number, name, FLAG, byte, bit, 1, **options)


def one_of(*values: Value | None) -> Choice:
    """Values for 0, 1, 2 and so on. None stands for a number that must not be used."""
    return Choice({raw: value for raw, value in enumerate(values) if value is not None})


class Hostname(Kind):
    """A length, then the name."""

    def decode(self, raw: int, bits: int) -> Value | None:
        data = raw.to_bytes(bits // 8)
        name = data[1 : 1 + data[0]].decode("latin-1")
        return name if len(name) == data[0] and self.encode(name, bits) is not None else None

    def encode(self, text: str, bits: int) -> int | None:
        room = bits // 8 - 1
        if not re.fullmatch(rf"[A-Za-z0-9_.-]{{0,{room}}}", text):
            return None
        return int.from_bytes(bytes([len(text)]) + text.encode().ljust(room, b"\0"))

    def allowed(self, bits: int) -> str:
        return f"up to {bits // 8 - 1} letters, digits, dots and hyphens"


BAUD_RATES: Mapping[int, Value] = {5: 4800, 6: 9600, 7: 19200, 8: 38400, 9: 57600}
BYTE_ORDER = one_of("msb-first", "lsb-first")
ENCODING = one_of("raw", None, "ascii")
_MARKS = ("crlf", "lf", "cr", "tab", "semicolon", "comma", "space", "user")
MARK = Choice({0: "none"} | {1 << bit: name for bit, name in enumerate(_MARKS)})


def serial_line(baud_rates: Mapping[int, Value]) -> tuple[Parameter, ...]:
    line: dict[str, Any] = {"reset": True, "link": "serial"}
    return (
        cfg(1, "serial.address", Number(high=254), 0, reset=True, link="any"),
        cfg(1, "serial.baud", Choice(baud_rates), 2, **line),
        cfg(1, "serial.parity", one_of("none", "even", "odd"), 3, 0, 2, **line),
        cfg(1, "serial.data_bits", one_of(8), 3, 2, 1, **line),
        cfg(1, "serial.stop_bits", one_of(1), 3, 3, 1, **line),
    )


ISO15693 = (
    cfg(4, "iso15693.timeslots", one_of(16, 1), 4, 4, 1),
    flag(4, "iso15693.afi_filter", 4, 5),
    cfg(4, "iso15693.afi", HEX, 5),
    cfg(4, "iso15693.write_option", one_of("automatic", None, "off", "on"), 6, 2, 2),
    cfg(4, "iso15693.block_size_bytes", Number(), 13, 0, 5),
    cfg(4, "iso15693.block_size_choice", one_of("automatic", "manual"), 13, 5, 1),
    cfg(4, "iso15693.read_mode", one_of("automatic", "single", "multiple"), 13, 6, 2),
)
