"""The keys that every reader has. A model adds its own in a subclass, and may change defaults."""

from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
)

from adapters.links.addresses import Endpoint, Port, parse_endpoint, parse_ip, parse_port


def plain_word(value: Any) -> Any:
    """A choice as people type it (` FEIG-LR1002`, `Feig LR1002`) in the form that we list."""
    return "-".join(value.lower().split()) if isinstance(value, str) else value


Word = BeforeValidator(plain_word)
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
    mode: Annotated[str, Word]
    port: PortAddress | None = None
    listen: ListenAddress | None = None
    source: IpAddress | None = None
    baud: int = Field(38400, ge=300, le=921_600)
    parity: Annotated[Literal["none", "even", "odd"], Word] = "even"
    address: int | None = Field(None, ge=0, le=255)
    timeout_s: float = Field(2, ge=0.05, le=60)
    poll_ms: int = Field(50, ge=1, le=60_000)
    forget_after_s: float = Field(1, ge=0, le=3600)
    first_block: int = Field(0, ge=0, le=255)
    read_blocks: int = Field(0, ge=0, le=256)
    health_interval_s: float = Field(5, ge=0.1, le=3600)
    keepalive_s: float | None = Field(None, ge=0, le=65_535)

    @field_validator("read_blocks")
    @classmethod
    def _within_reach(cls, count: int, info: ValidationInfo) -> int:
        if (last := info.data.get("first_block", 0) + count - 1) > 255:
            raise ValueError(f"would end at block {last}; the last that can be read is 255")
        return count
