"""The replies that tell of the reader itself (2.1, 2.2)."""

import re
from itertools import accumulate

from adapters.interface.errors import DecodeError
from adapters.interface.reports import Identity, Input
from adapters.scemtec.protocol.families import FAMILIES, Family

ZERO_CELSIUS_K = 273

_HEX = re.compile(r"[0-9A-Fa-f]*")
_EXTENDED_VERSION = re.compile(r"...X/(\w\w)(\w\w)/([^/]+).*")
_LEGACY_VERSION = re.compile(r"(\w+)/\w\w(\w\w)")


def hex_digits(data: str) -> str:
    if not _HEX.fullmatch(data):
        raise DecodeError("the reply has other characters than hex digits")
    return data


def numbers(data: str, *widths: int) -> list[int]:
    """The hex numbers at the front of a reply."""
    if len(data) < sum(widths):
        raise DecodeError(f"the reply has {len(data)} characters, and needs {sum(widths)}")
    ends = zip(accumulate(widths), widths, strict=True)
    return [int(hex_digits(data[end - width : end]), 16) for end, width in ends]


def number(data: str | None) -> int | None:
    """A reply that is one number, of whatever width. None for any other."""
    return int(data, 16) if data and len(data) <= 8 and _HEX.fullmatch(data) else None


def identity(version: str | None, serial_number: str | None) -> Identity:
    """1001 and 1019."""
    device_id = None if number(serial_number) is None else serial_number
    version = re.sub(r"[^ -~]", "?", (version or "")[:80])
    if found := _EXTENDED_VERSION.fullmatch(version):
        return Identity(found[3], f"{found[1]}.{found[2]}", device_id)
    if found := _LEGACY_VERSION.fullmatch(version):
        return Identity(found[1], found[2], device_id)
    return Identity(version or None, None, device_id)


def families_listed(data: str) -> list[Family]:
    """1009."""
    listed = numbers(data, *[2] * (len(data) // 2))
    return [family for family in FAMILIES.values() if family.type_id in listed]


def families_flagged(data: str) -> list[Family]:
    """100A."""
    [bits] = numbers(data, 4)
    if bits >> 15:
        bits |= numbers(data, 4, 4)[1] << 16
    return [each for each in FAMILIES.values() if any(bits >> bit & 1 for bit in each.type_bits)]


def swr(data: str) -> float | None:
    """1014. None if nothing was measured: no real ratio is below 1."""
    _forward_mw, _reflected_mw, thousandths = numbers(data, 4, 4, 4)
    return thousandths / 1000 if thousandths >= 1000 else None


def temperature(data: str) -> tuple[int, bool]:
    """200E: degrees Celsius, and whether the reader warns of them."""
    kelvin, warning_level = numbers(data, 4, 2)
    return kelvin - ZERO_CELSIUS_K, warning_level > 0


def inputs(data: str) -> list[Input]:
    """2004."""
    [bits] = numbers(data, 2)
    return [Input(f"in{bit + 1}", bool(bits >> bit & 1)) for bit in range(8)]
