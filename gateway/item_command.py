"""The command `write_item`, and its arguments as people type them."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from adapters.interface.commands.declaration import Arguments, Command, Hex
from adapters.interface.reports import is_iso15693_uid
from adapters.interface.settings import plain_word
from gateway.decode.item import USAGES

MAX_ID_CHARS = 64

# What pasting brings along: a byte order mark, and spaces of no width.
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f]")
_DASHES = re.compile("[\u2010-\u2015\u2212]")


def _uid(tag: bytes) -> bytes:
    if not is_iso15693_uid(tag):
        raise ValueError("must be an ISO 15693 tag's id: 16 hex digits, E0 first")
    return tag


def _item_id(value: object) -> str:
    """A fraction is refused: 1e21 or 4711.0 is what a spreadsheet has made of an id."""
    if type(value) is int and 0 <= value < 10**MAX_ID_CHARS:
        return str(value)
    text = _INVISIBLE.sub("", value).strip() if isinstance(value, str) else ""
    if not re.fullmatch(f"[ -~]{{1,{MAX_ID_CHARS}}}", text):
        raise ValueError(f"must be text of 1 to {MAX_ID_CHARS} printable ASCII characters")
    return text


def _isil(value: object) -> object:
    if not isinstance(value, str):
        text = "" if value is None else "?"
    else:
        text = " ".join(_DASHES.sub("-", _INVISIBLE.sub("", value)).split())
    if not text:
        return None
    text = re.sub("^ISIL:? ", "", text, flags=re.IGNORECASE)
    # Without a hyphen or a space, only a digit shows where a country's code ends.
    found = re.fullmatch(
        "(?:([A-Za-z]{1,4})(?: ?- ?| )|([A-Za-z]{2})(?=[0-9]))([0-9A-Za-z/:-]{1,11})", text
    )
    if not found:
        raise ValueError(
            "must be an ISIL, such as DE-705: a prefix, a hyphen, and up to 11 letters, digits, "
            "or any of - / :"
        )
    return f"{(found[1] or found[2]).upper()}-{found[3]}"


def _format(value: object) -> object:
    word = re.sub(r"[\s_-]", "", _DASHES.sub("", str(value).lower()))
    found = re.fullmatch("(?:(?:iso)?28560)?([23])", "3" if word == "danish" else word)
    return f"iso28560-{found[1]}" if found else value


def _usage(value: object) -> object:
    """Also an event's `usage_code`."""
    word = plain_word(str(value).replace("_", " "))
    return {str(code): name for code, name in USAGES.items()}.get(word, word)


Format = Annotated[Literal["iso28560-3", "iso28560-2"], BeforeValidator(_format)]
Usage = Annotated[
    Literal[
        "acquisition", "circulation", "not-for-circulation", "discarded", "patron", "equipment"
    ],
    BeforeValidator(_usage),
]


class Item(Arguments):
    tag: Annotated[Hex, AfterValidator(_uid)] = Field(
        description="The tag's id, as in events.", examples=["E004015012345678"]
    )
    item_id: Annotated[str, BeforeValidator(_item_id, json_schema_input_type=str | int)] = Field(
        description="Usually the barcode. Leading zeros count.", examples=["0030004711"]
    )
    owner: Annotated[str | None, BeforeValidator(_isil)] = Field(
        None, description="The library's ISIL, such as DE-705."
    )
    format: Format = Field("iso28560-3", description="ISO 28560-3 is the Danish model.")
    part: int = Field(1, ge=1, le=255, description="Which part of its set this is.")
    parts: int = Field(1, ge=1, le=255, description="How many parts the set has.")
    usage: Usage = Field("circulation", description="The type of usage.")
    overwrite: bool = Field(False, description="Write even if the tag is not blank.")

    @model_validator(mode="after")
    def _part_of_set(self) -> Self:
        if self.part > self.parts:
            raise ValueError(f"part: is {self.part}, but `parts` is {self.parts}")
        return self


WRITE_ITEM = Command("write_item", "tag", "Write a library item to a tag, and read it back.", Item)
