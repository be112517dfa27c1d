"""The keys that Scemtec readers add."""

import codecs
import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator, WithJsonSchema, field_validator

from adapters.interface.settings import ReaderSettings, Word
from adapters.scemtec.protocol.families import FAMILIES
from adapters.scemtec.protocol.text import MAX_RECORD_BYTES, RecordFormat

MAX_END_CHARACTERS = 8


def _family(word: str) -> str:
    """`ISO 15693` and `tagit` are understood too."""
    for name in FAMILIES:
        if name.replace("-", "") == re.sub(r"[-_*]", "", word):
            return name
    raise ValueError(f'unknown tag family "{word}"; there are {", ".join(FAMILIES)}')


def _protocol(word: str) -> str:
    return word if word == "unknown" else _family(word)


def _end(value: Any) -> bytes:
    """Escapes count also where TOML's single quotes or the environment have left them as typed."""
    if not isinstance(value, str) or not value.isascii():
        raise ValueError('must be ASCII characters in quotes, such as "\\r\\n"')
    escapes = r"\\(?:[rnt]|x[0-7][0-9A-Fa-f])"
    end = re.sub(escapes, lambda found: codecs.decode(found[0], "unicode_escape"), value)
    if not 1 <= len(end) <= MAX_END_CHARACTERS:
        raise ValueError(f"must be 1 to {MAX_END_CHARACTERS} characters")
    if re.search(r"[\x06\x15\x16]", end) or re.fullmatch(r"[0-9A-Fa-f]+", end):
        raise ValueError("cannot be ACK, NAK, SYN or hex digits, which replies and ids have too")
    return end.encode()


Family = Annotated[str, Word, AfterValidator(_family), WithJsonSchema({"enum": list(FAMILIES)})]


class ScemtecSettings(ReaderSettings):
    baud: int = Field(9600, ge=300, le=921_600)
    parity: Annotated[Literal["none", "even", "odd"], Word] = "none"

    tags: list[Family] = Field([], max_length=32)
    """In host mode: the tag families to look for. By default those that the reader supports."""
    antennas: list[Annotated[int, Field(ge=1, le=16)]] = Field([], max_length=16)
    """In host mode: the multiplexer ports to step through."""
    realtime: bool = False
    """In host mode: use the realtime inventory where the reader has it."""
    eas: bool = False
    """In host mode: look for EAS flags in each round."""
    output: Annotated[Literal["autoexec", "smartread"], Word] = "autoexec"
    """In scan and notification mode: what the reader sends."""
    record_end: Annotated[bytes, PlainValidator(_end, json_schema_input_type=str)] = b"\r\n"
    """What ends a record of text."""
    id_start: int = Field(0, ge=0, le=MAX_RECORD_BYTES - 2)
    """The characters in front of the id in a record of text."""
    id_length: int | None = Field(None, ge=2, le=MAX_RECORD_BYTES, multiple_of=2)
    """The id's hex digits in a record of text. By default up to the end or a separator."""
    id_reversed: bool = False
    """In a record of text, the id's last byte comes first."""
    id_protocol: Annotated[str, Word, AfterValidator(_protocol)] = "unknown"
    """The tag family that records of text get as `tag.protocol`."""

    @field_validator("address")
    @classmethod
    def _no_bus(cls, address: int | None) -> None:
        if address is not None:
            raise ValueError("STX/ETX has no bus addresses; give each reader its own port")

    @property
    def record_format(self) -> RecordFormat:
        return RecordFormat(
            self.record_end, self.id_start, self.id_length, self.id_reversed, self.id_protocol
        )
