"""The data elements of a library tag (ISO 28560-1), whichever way the tag encodes them."""

from typing import Literal

import msgspec

PATRON = 8
USAGES = {
    0: "acquisition",
    1: "circulation",
    2: "not-for-circulation",
    7: "discarded",
    PATRON: "patron",
    9: "equipment",
}


class Library(msgspec.Struct, omit_defaults=True, frozen=True):
    """What a library tag says. Whatever it does not hold is left out."""

    format: Literal["iso28560-2", "iso28560-3", "3m"]
    """The encoding. The Danish model counts as iso28560-3."""
    item_id: str | None = None
    """The item's number. Left out for a patron card, unless `patron_ids` is set."""
    owner: str | None = None
    """The library that owns it, as an ISIL."""
    usage: str | None = None
    """Such as circulation, discarded or patron."""
    usage_code: int | None = None
    """The type of usage as a number."""
    part: int | None = None
    """Which part of its set this is."""
    parts: int | None = None
    """How many parts the set has."""
    title: str | None = None
    """The item's title."""
    shelf: str | None = None
    """Its shelf location."""
    media_format: int | None = None
    """The kind of medium, as a number."""
    onix_media_format: str | None = None
    """The kind of medium, as an ONIX code."""
    alternative_item_id: str | None = None
    """Another number that the item has."""
    alternative_owner: str | None = None
    """The owner, by a code that is not an ISIL."""
    supplier: str | None = None
    """The supplier's identifier."""
    product_id: str | None = None
    """The product's identifier."""
    order_number: str | None = None
    """Of the library's order."""
    invoice_number: str | None = None
    """Of the supplier's invoice."""

    @property
    def is_patron(self) -> bool:
        return self.usage_code == PATRON

    def anonymous(self) -> "Library":
        """Only what all of a library's cards share: any free text might name the holder."""
        return Library(self.format, owner=self.owner, usage=self.usage, usage_code=self.usage_code)


def usage_fields(code: int) -> dict[str, str | int]:
    return {"usage": USAGES.get(code, "other"), "usage_code": code}
