"""What a command is, and the kinds of value that it takes."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import PlainValidator, SecretBytes

from adapters.interface.errors import DecodeError, ReaderError, RefusedError
from adapters.interface.settings import Table

MAX_DATA_BYTES = 8192

Code: TypeAlias = Literal[
    "malformed",
    "too_large",
    "retained",
    "unknown_command",
    "not_allowed",
    "bad_arguments",
    "id_reused",
    "offline",
    "busy",
    "interrupted",
    "no_reply",
    "unsupported",
    "refused",
    "no_tag",
    "tag_error",
    "verify_failed",
    "internal",
]


class CommandError(Exception):
    """`code` is for programs, and the message for people. Neither holds a key or a password."""

    def __init__(self, code: Code, message: str) -> None:
        super().__init__(message)
        self.code = code

    @classmethod
    def of(cls, error: ReaderError) -> "CommandError":
        if isinstance(error, RefusedError | DecodeError):
            return cls("refused", str(error))
        return cls("no_reply", f"{error}; the command may or may not have taken effect")


class TagLacksCommandError(CommandError):
    """The tag has said that it does not have this command."""

    def __init__(self, message: str) -> None:
        super().__init__("tag_error", message)


def _hex(value: object) -> bytes:
    if isinstance(value, bytes):
        return value
    digits = re.sub(r"^0x|[\s:-]", "", value.strip().lower()) if isinstance(value, str) else "?"
    if len(digits) > 2 * MAX_DATA_BYTES:
        raise ValueError(f"must be at most {MAX_DATA_BYTES} bytes")
    if not re.fullmatch(r"(?:[0-9a-f]{2})*", digits):
        raise ValueError("must be hex digits in quotes, two for each byte")
    return bytes.fromhex(digits)


Hex = Annotated[bytes, PlainValidator(_hex, json_schema_input_type=str)]
SecretHex = Annotated[
    SecretBytes, PlainValidator(lambda value: SecretBytes(_hex(value)), json_schema_input_type=str)
]


class Arguments(Table):
    """Flat, so that each field can be an option. Its description and example make the help."""


@dataclass(frozen=True)
class Command:
    name: str
    group: Literal["reader", "tag"]
    summary: str
    arguments: type[Arguments] = Arguments
    # What cannot be undone, if anything. The command line then asks first.
    warning: str = ""
    # Whether records in the reader are lost. Beside an adapter, its handler announces that.
    empties_buffer: bool = False


# JSON's types only. Bytes are upper-case hex.
Result: TypeAlias = dict[str, Any]
# Takes a model's console and a command's arguments. Raises CommandError or ReaderError.
Handler: TypeAlias = Callable[[Any, Any], Awaitable[Result]]
