"""GS1's Electronic Product Codes, as the Tag Data Standard encodes them. epcpy does the work."""

from urllib.parse import unquote

import msgspec

# The schemes whose URI ends in a serial number.
SERIALISED = {"sgtin", "grai", "gdti", "sgcn", "itip", "cpi", "gid", "usdod", "adi"}


class Epc(msgspec.Struct, omit_defaults=True, frozen=True):
    """What an EPC says. Whatever its scheme does not have is left out."""

    uri: str
    scheme: str
    gtin: str | None = None
    serial: str | None = None
    company_prefix: str | None = None
    gs1_key: str | None = None
    filter: int | None = None


def decode(tag_id: bytes) -> Epc | None:
    """What an EPC without its PC word says; None if it follows none of GS1's schemes."""
    from epcpy import hex_to_tag_encodable
    from epcpy.epc_schemes.base_scheme import GS1Element, GS1Keyed

    try:
        code = hex_to_tag_encodable(tag_id.hex())
        gs1_key = code.gs1_key() if isinstance(code, GS1Keyed) else None
    except Exception:  # noqa: BLE001 - epcpy lets KeyError and others out for malformed codes
        return None
    scheme, body = code.epc_uri.removeprefix("urn:epc:id:").split(":", 1)
    return Epc(
        uri=code.epc_uri,
        scheme=scheme,
        gtin=gs1_key if scheme == "sgtin" else None,
        serial=unquote(body.split(".", 2)[-1]) if scheme in SERIALISED else None,
        company_prefix=body.partition(".")[0] if isinstance(code, GS1Element) else None,
        gs1_key=gs1_key,
    )
