"""The keys that FEIG readers add, and what each model lets us assume."""

import re
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    ValidationInfo,
    field_validator,
)

from adapters.feig.protocol.scan.formats import MAX_DATA_BYTES, Format, Hints, possible_sizes
from adapters.feig.protocol.tags import Dialect
from adapters.interface.settings import ReaderSettings, Table, Word

# Where a reader listens for its host, as delivered (5.24).
FACTORY_PORT = 10001
MAX_ID_BYTES = 64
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
    """They describe a reader's scan output. Their defaults are the factory's format."""

    # What the reader's parameters tell. These count where they cannot be read.
    scan_encoding: Annotated[Literal["ascii", "raw"], Word] = "ascii"
    """Two hex digits for each byte, or the byte itself."""
    scan_fields: Annotated[tuple[FieldName, ...], Listed, AfterValidator(_names_a_tag)] = ("id",)
    """What a line holds; id or data at least."""
    scan_header: Characters = ""
    """The characters in front of a line."""
    scan_separator: Characters = ","
    """The characters between a line's fields."""
    scan_end: Characters = "\r\n"
    """The characters behind a line."""
    scan_byte_order: Annotated[Literal["msb", "lsb"], Word] = "msb"
    """Of the data; on a CPR also of the id."""
    scan_bcd: bool = False
    """The id comes as ten decimal digits."""
    scan_data_start: int = Field(0, ge=0, le=255)
    """The first byte of data that is sent (D-START)."""
    scan_data_bytes: int = Field(4, ge=0, le=MAX_DATA_BYTES)
    """How many bytes of data are sent (D-LGT); 0 accepts any."""

    # What no parameter tells.
    scan_id_bytes: Annotated[tuple[IdBytes, ...], Field(max_length=8), Listed] = ()
    """The lengths that an id has on the line. By default the model's usual ones."""
    scan_protocol: Annotated[Protocol, Word] = "unknown"
    """The protocol of every tag whose id is not an ISO 15693 one."""
    scan_block_bytes: int = Field(4, ge=1, le=32)
    """The tags' block size, to put `data` in the tag's order."""
    scan_antenna: Annotated[Literal["number", "bits"], Word] = "number"
    """Whether antenna 3 comes as 3 or as 4."""
    scan_pause_ms: int = Field(50, ge=2, le=1000)
    """The quiet that ends a line without an end character."""
    scan_receive_only: bool = False
    """Send nothing to the reader."""

    @property
    def scan_format(self) -> Format:
        return Format(
            text=self.scan_encoding == "ascii",
            fields=frozenset(self.scan_fields),
            header=self.scan_header.encode("latin-1"),
            separator=self.scan_separator.encode("latin-1"),
            end=self.scan_end.encode("latin-1"),
            lsb_first=self.scan_byte_order == "lsb",
            bcd=self.scan_bcd,
            data_start=self.scan_data_start,
            data_sizes=possible_sizes(self.scan_data_bytes),
        )


class FeigSettings(ScanKeys, ReaderSettings):
    # Whose parameter blocks the reader has; None if we assume nothing of them.
    family: ClassVar[str | None] = None
    # The kinds of frame that the reader may take, the better one first.
    frame_kinds: ClassVar[tuple[Literal["advanced", "standard"], ...]] = ("advanced", "standard")

    password: SecretStr | None = None
    """8 hex digits, for a reader that asks for a login (READER-ID)."""
    pc_word: bool = False
    """The reader sends the PC word in front of an EPC; leave it out of `tag.id`."""
    model_confirmed: bool = False
    """The reader is an LR1002, though its software type (43) is also the LR2500-B's."""
    input_poll_ms: int = Field(250, ge=0, le=60_000)
    """How often to ask for the digital inputs; 0 is never."""

    @field_validator("password")
    @classmethod
    def _four_bytes(cls, password: SecretStr | None) -> SecretStr | None:
        if password is None:
            return None
        digits = re.sub(r"^0x|[\s:-]", "", password.get_secret_value().lower())
        if not re.fullmatch(r"[0-9a-f]{8}", digits):
            raise ValueError("a reader's password (READER-ID) is 8 hex digits")
        return SecretStr(digits)

    @field_validator("device_id")
    @classmethod
    def _can_be_asked(cls, device_id: str | None, info: ValidationInfo) -> str | None:
        dials = info.data.get("mode") == "notification" and cls.family != "cpr"
        if device_id and dials and info.data.get("port", "mistaken") is None:
            raise ValueError("cannot be checked without `port`: notifications carry no device id")
        return device_id

    @field_validator("scan_receive_only")
    @classmethod
    def _not_pinned(cls, receive_only: bool, info: ValidationInfo) -> bool:
        if receive_only and info.data.get("mode") == "scan" and info.data.get("device_id"):
            raise ValueError("leaves no way to ask for the `device_id`; take one of the two out")
        return receive_only

    @property
    def asks_people_counter(self) -> bool:
        only_receives = self.mode == "scan" and self.scan_receive_only
        can_ask = self.port is not None and not only_receives and self.family != "cpr"
        return self.people_counter and can_ask

    @property
    def dialect(self) -> Dialect:
        return Dialect("iso18000-3m3" if self.family == "lr1002" else "epc-gen2", self.pc_word)

    @property
    def scan_hints(self) -> Hints:
        return Hints(
            cpr=self.family == "cpr",
            dialect=self.dialect,
            address=self.address,
            protocol=self.scan_protocol,
            id_bytes=self.scan_id_bytes,
            block_bytes=self.scan_block_bytes,
            antenna_as_bits=self.scan_antenna == "bits",
        )


class Lr1002Settings(FeigSettings):
    family = "lr1002"
    frame_kinds = ("advanced",)


class CprSettings(FeigSettings):
    """Its factory line settings (CPR 4.2) are those of the LR1002, and our defaults."""

    family = "cpr"
    frame_kinds = ("standard",)
