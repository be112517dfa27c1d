"""The keys that describe a reader's scan output. Their defaults are the factory's format."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from adapters.settings import Table, Word

MAX_ID_BYTES = 64
MAX_DATA_BYTES = 255
MAX_MARK_BYTES = 4

_NAMES = {"none": "", "crlf": "\r\n", "cr+lf": "\r\n", "space": " ", "tab": "\t"}
_NAMES |= {"cr": "\r", "lf": "\n"}
_ESCAPES = {r"\r": "\r", r"\n": "\n", r"\t": "\t"}


def _characters(text: str) -> str:
    """Also by name, and with the escapes that single quotes and variables leave as typed."""
    text = _NAMES.get(text.lower(), text)
    for escape, character in _ESCAPES.items():
        text = text.replace(escape, character)
    if len(text) > MAX_MARK_BYTES or any(ord(character) > 0xFF for character in text):
        raise ValueError(
            f"must be at most {MAX_MARK_BYTES} characters up to \\u00FF, "
            f"or one of {', '.join(_NAMES)}"
        )
    return text


def _listed(value: Any) -> Any:
    if isinstance(value, str):
        return value.replace(",", " ").split()
    return [value] if isinstance(value, int) else value


def _names_a_tag(fields: tuple[str, ...]) -> tuple[str, ...]:
    if not {"id", "data"} & set(fields):
        raise ValueError('must have "id" or "data"')
    return fields


Characters = Annotated[str, AfterValidator(_characters)]
Listed = BeforeValidator(_listed)
FieldName = Annotated[Literal["address", "id", "data", "timer", "antenna", "inputs"], Word]
IdBytes = Annotated[int, Field(ge=1, le=MAX_ID_BYTES)]
Protocol = Literal[
    "unknown", "iso15693", "iso14443a", "iso14443b", "jewel", "iso18000-3m3", "epc-gen2"
]


class ScanKeys(Table):
    # What the reader's parameters tell. These count where they cannot be read.
    scan_encoding: Annotated[Literal["ascii", "raw"], Word] = "ascii"
    scan_fields: Annotated[tuple[FieldName, ...], Listed, AfterValidator(_names_a_tag)] = ("id",)
    scan_header: Characters = ""
    scan_separator: Characters = ","
    scan_end: Characters = "\r\n"
    scan_byte_order: Annotated[Literal["msb", "lsb"], Word] = "msb"
    scan_bcd: bool = False
    scan_data_start: int = Field(0, ge=0, le=255)
    scan_data_bytes: int = Field(4, ge=0, le=MAX_DATA_BYTES)

    # What no parameter tells.
    scan_id_bytes: Annotated[tuple[IdBytes, ...], Listed, Field(max_length=8)] = ()
    scan_protocol: Annotated[Protocol, Word] = "unknown"
    scan_block_bytes: int = Field(4, ge=1, le=32)
    scan_antenna: Annotated[Literal["number", "bits"], Word] = "number"
    scan_pause_ms: int = Field(50, ge=2, le=1000)
    scan_receive_only: bool = False
