"""What a request asks for, in a few bytes, to tell a repeat from another use of its id."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field

import msgspec
from pydantic import SecretBytes, SecretStr

from adapters.interface.commands.declaration import Arguments

_BYTES = 16


@dataclass(frozen=True)
class Digest:
    # Only this is stored: a password of 32 bits could be found from any digest that covers it.
    without_secrets: bytes
    whole: bytes | None = field(default=None, repr=False)

    @classmethod
    def of(cls, command: str, arguments: Arguments) -> "Digest":
        """Of the values as understood, so neither spelling nor a default written out counts."""
        fields = type(arguments).model_fields
        values = {name: value for name, value in arguments if value != fields[name].default}
        hidden = {name for name in values if not fields[name].repr}
        if values.get("bank") == "reserved":
            hidden.add("data")  # That bank of an EPC tag holds its passwords.
        if values.get("usage") == "patron":
            hidden.add("item_id")
        public = {name: None if name in hidden else value for name, value in values.items()}
        return cls(_hash([command, public], _conceal), _hash([command, values], _reveal))

    def matches(self, first: "Digest") -> bool:
        return self.without_secrets == first.without_secrets and first.whole in (None, self.whole)


def _hash(request: object, convert: Callable[[object], object]) -> bytes:
    text = msgspec.json.encode(request, enc_hook=convert, order="deterministic")
    return hashlib.blake2s(text, digest_size=_BYTES).digest()


def _conceal(value: object) -> object:
    """For a value that JSON lacks. pydantic shows a secret as stars, also within a model."""
    return str(value)


def _reveal(value: object) -> object:
    return value.get_secret_value() if isinstance(value, SecretBytes | SecretStr) else str(value)
