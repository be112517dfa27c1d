"""GS1's Electronic Product Codes, as the Tag Data Standard encodes them. epcpy does the work."""

from urllib.parse import unquote

import msgspec

# How many fields of a scheme's URI come before its serial number, which may itself have dots.
BEFORE_SERIAL = {"usdod": 1, "itip": 4} | dict.fromkeys(
    ("sgtin", "grai", "gdti", "sgcn", "cpi", "gid", "adi"), 2
)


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
    """What an EPC without its PC word says; None if it follows none of GS1's schemes."""
    from epcpy.epc_schemes.base_scheme import GS1Element, GS1Keyed
    from epcpy.utils.parsers import hex_to_tag_encodable

    try:
        code = hex_to_tag_encodable(tag_id.hex())
        gs1_key = code.gs1_key() if isinstance(code, GS1Keyed) else None
    except Exception:  # noqa: BLE001 - epcpy lets KeyError and others out for malformed codes
        return None
    scheme, body = code.epc_uri.removeprefix("urn:epc:id:").split(":", 1)
    before = BEFORE_SERIAL.get(scheme)
    return Epc(
        uri=code.epc_uri,
        scheme=scheme,
        gtin=gs1_key if scheme == "sgtin" else None,
        serial=unquote(body.split(".", before)[-1]) if before else None,
        company_prefix=body.partition(".")[0] if isinstance(code, GS1Element) else None,
        gs1_key=gs1_key,
    )
