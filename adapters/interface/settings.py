"""The keys that every reader has. A model adds its own in a subclass, and may change defaults."""

import inspect
import re
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
)

from adapters.links.addresses import Endpoint, Port, parse_endpoint, parse_ip, parse_port

MAX_DEVICE_ID_CHARS = 64
# Of a people counter.
AISLES = 2
# The keys that the gateway adds to a reader's table, and that a model therefore cannot have.
GATEWAY_KEYS = frozenset(
    {"commands", "presence", "depart_after_s", "antenna_names", "decode", "patron_ids"}
    | {"keep_prefixes", "drop_prefixes", "min_rssi", "quiet_s"}
)


def plain_word(value: Any) -> Any:
    """A choice as people type it (` FEIG-LR1002`, `Feig LR1002`) in the form that we list."""
    return "-".join(value.lower().split()) if isinstance(value, str) else value


def _afi(value: object) -> str:
    """TOML's 0xC2 arrives as a number. One with two digits may have been meant as hex or not."""
    if type(value) is int and not 10 <= value <= 99:
        value = f"{value:X}"
    digits = value.strip().upper().removeprefix("0X") if isinstance(value, str) else ""
    if not re.fullmatch("[0-9A-F]{1,2}", digits):
        raise ValueError('must be one byte as hex digits in quotes, such as "C2"')
    return digits.zfill(2)


def afi_matches(asked: int, afi: int) -> bool:
    """Whether a tag answers an inventory: 00 asks for all, and X0 for a family (ISO 15693-3)."""
    return asked in (0, afi, afi & 0xF0)


def _device_id(text: str) -> str:
    if not 0 < len(text := text.strip()) <= MAX_DEVICE_ID_CHARS or not text.isprintable():
        raise ValueError("must be the reader's device id in quotes, as `probe` prints it")
    return text


def _antennas(value: Any) -> Any:
    """Also one number, or several in one text, as a variable gives them."""
    if isinstance(value, str):
        return value.replace(",", " ").split()
    return [value] if isinstance(value, int) else value


Antennas = Annotated[
    tuple[Annotated[int, Field(ge=1, le=255)], ...],
    Field(max_length=255),
    BeforeValidator(_antennas),
]
Aisles = Annotated[
    tuple[Annotated[int, Field(ge=1, le=AISLES)], ...],
    Field(max_length=AISLES),
    BeforeValidator(_antennas),
]
DeviceId = Annotated[str, AfterValidator(_device_id)]
Word = BeforeValidator(plain_word)
Afi = Annotated[str, PlainValidator(_afi, json_schema_input_type=str | int)]
ListenAddress = Annotated[Endpoint, PlainValidator(parse_endpoint, json_schema_input_type=str)]
PortAddress = Annotated[Port, PlainValidator(parse_port, json_schema_input_type=str)]
IpAddress = Annotated[str, PlainValidator(parse_ip, json_schema_input_type=str)]


class Table(BaseModel):
    """One table of the configuration."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )


class ReaderSettings(Table):
    model: Annotated[str, Word]
    """The kind of reader."""
    mode: Annotated[str, Word]
    """The mode that the reader is set to. The gateway does not change it."""
    port: PortAddress | None = None
    """Where the gateway reaches the reader: tcp://HOST:PORT, a serial device, or usb://."""
    listen: ListenAddress | None = None
    """HOST:PORT, where the reader calls the gateway in notification mode."""
    source: IpAddress | None = None
    """With `listen`: the only IP address accepted as this reader."""
    baud: int = Field(38400, ge=300, le=921_600)
    """The speed of a serial line."""
    parity: Annotated[Literal["none", "even", "odd"], Word] = "even"
    """The parity of a serial line."""
    address: int | None = Field(None, ge=0, le=255)
    """The reader's bus address. Without it, any reader answers."""
    device_id: DeviceId | None = None
    """Pins the reader, as `probe` prints it. Another device is not read under this name."""
    timeout_s: float = Field(2, ge=0.05, le=60)
    """How long to wait for a reply."""
    poll_ms: int = Field(50, ge=1, le=60_000)
    """The pause before asking again, when the reader had nothing more."""
    forget_after_s: float = Field(1, ge=0, le=3600)
    """In host mode: a tag that was missed for this long gives a new read when it returns."""
    first_block: int = Field(0, ge=0, le=255)
    """Where `read_blocks` starts."""
    read_blocks: int = Field(0, ge=0, le=256)
    """How many blocks of each new tag to read into `data`, where the gateway asks for tags."""
    health_interval_s: float = Field(5, ge=0.1, le=3600)
    """How often to ask for diagnostics."""
    keepalive_s: float | None = Field(None, ge=0, le=65_535)
    """In notification mode: the time between the reader's keepalives. By default learnt."""
    afi_armed: Afi = "07"
    """The AFI with which `set_security` arms an item."""
    afi_disarmed: Afi = "C2"
    """The AFI with which `set_security` disarms an item."""
    security_gate: bool = False
    """The reader reports armed items only, so each visit of one is a gate_alarm."""
    afi_filter_confirmed: bool = False
    """With `security_gate`: trust an AFI filter that the gateway cannot check."""
    outside: Antennas = ()
    """The antennas on the outer side of a door, for passage."""
    inside: Antennas = ()
    """The antennas on its inner side."""
    people_counter: bool = False
    """Ask the gate's people counter, and publish visitors."""
    swap_aisles: bool = False
    """With `people_counter`: the counter's second aisle is aisle 1, and its first aisle 2."""
    reversed_aisles: Aisles = ()
    """With `people_counter`: the aisles in which the counter takes in for out."""

    @field_validator("read_blocks")
    @classmethod
    def _within_reach(cls, count: int, info: ValidationInfo) -> int:
        if (last := info.data.get("first_block", 0) + count - 1) > 255:
            raise ValueError(f"would end at block {last}; the last that can be read is 255")
        return count


def common_key(settings: ReaderSettings, key: str) -> Any:
    """The value of a key that came after the first release.

    A plug-in that declares a key of that name means something else by it, so the default holds.
    """
    if _is_common(type(settings), key):
        return getattr(settings, key)
    return ReaderSettings.model_fields[key].default


@cache
def _is_common(table: type, key: str) -> bool:
    return next(c for c in table.__mro__ if key in inspect.get_annotations(c)) is ReaderSettings
