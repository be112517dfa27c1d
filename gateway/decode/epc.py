"""GS1's Electronic Product Codes, as the Tag Data Standard encodes them. epcpy does the work."""

from types import SimpleNamespace
from typing import Any
from urllib.parse import unquote

import msgspec

# Those of the tags whose id may be an EPC.
PROTOCOLS = ("epc-gen2", "iso18000-3m3", "unknown")
# How many fields of a scheme's URI come before its serial number, which may itself have dots.
BEFORE_SERIAL = {"usdod": 1, "itip": 4} | dict.fromkeys(
    ("sgtin", "grai", "gdti", "sgcn", "cpi", "gid", "adi"), 2
)
# The width of the filter value behind the header, where that is not 3 bits.
_FILTER_BITS = {"gid": 0, "usdod": 4, "adi": 6}
_WORD_BITS = 16


class Epc(msgspec.Struct, omit_defaults=True, frozen=True):
    """What an EPC says. Whatever its scheme does not have is left out."""

    uri: str
    """The pure identity URI, urn:epc:id:…."""
    scheme: str
    """Such as sgtin, sscc or grai."""
    gtin: str | None = None
    """The trade item's number, for an SGTIN."""
    serial: str | None = None
    """The serial number, in a scheme that has one."""
    company_prefix: str | None = None
    """The GS1 company prefix."""
    gs1_key: str | None = None
    """The scheme's GS1 key, such as a GTIN or an SSCC."""


def decode(tag_id: bytes) -> Epc | None:
    """What an EPC without its PC word says; None unless every bit fits one of GS1's schemes."""
    from epcpy.epc_schemes.base_scheme import GS1Element, GS1Keyed
    from epcpy.utils.parsers import hex_to_tag_encodable

    try:
        code = hex_to_tag_encodable(tag_id.hex())
        scheme, body = code.epc_uri.removeprefix("urn:epc:id:").split(":", 1)
        if not _encodes_as(code, scheme, f"{int.from_bytes(tag_id):0{8 * len(tag_id)}b}"):
            return None
        gs1_key = code.gs1_key() if isinstance(code, GS1Keyed) else None
    except Exception:  # noqa: BLE001 - epcpy lets KeyError and others out for malformed codes
        return None
    before = BEFORE_SERIAL.get(scheme)
    return Epc(
        uri=code.epc_uri,
        scheme=scheme,
        gtin=gs1_key if scheme == "sgtin" else None,
        serial=unquote(body.split(".", before)[-1]) if before else None,
        company_prefix=body.partition(".")[0] if isinstance(code, GS1Element) else None,
        gs1_key=gs1_key,
    )


def behind_pc_word(tag_id: bytes) -> bytes | None:
    """The rest, if the first word gives its length as a PC word would."""
    return tag_id[2:] if len(tag_id) > 2 and len(tag_id) == 2 + 2 * (tag_id[0] >> 3) else None


def _encodes_as(code: Any, scheme: str, bits: str) -> bool:
    """epcpy skips bits that it has no use for, so it finds a code in many an id that holds none."""
    if scheme == "itip" and 99 in (int(bits[58:65], 2), int(bits[65:72], 2)):
        # epcpy reads 99 as piece or total, and will not write it. Both were checked in reading.
        bits = f"{bits[:58]}{1:07b}{1:07b}{bits[72:]}"
        code = code.from_binary(bits)
    options = {"binary_coding_scheme": code.header_to_schemes()[bits[:8]]}
    if width := _FILTER_BITS.get(scheme, 3):
        # epcpy's own enums lack some of the reserved values.
        options["filter_value"] = SimpleNamespace(value=str(int(bits[8 : 8 + width], 2)))
    code.tag_uri(**options)  # Raises if a value is too large for this coding scheme.
    again: str = code.binary(**options)
    padded_bits = len(again) + -len(again) % _WORD_BITS
    return len(bits) <= padded_bits and bits == again.ljust(len(bits), "0")
