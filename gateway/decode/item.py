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

    format: Literal["iso28560-2", "iso28560-3"]
    item_id: str | None = None
    owner: str | None = None
    usage: str | None = None
    usage_code: int | None = None
    part: int | None = None
    parts: int | None = None
    title: str | None = None
    shelf: str | None = None
    media_format: int | None = None
    onix_media_format: str | None = None
    alternative_item_id: str | None = None
    alternative_owner: str | None = None
    supplier: str | None = None
    product_id: str | None = None
    order_number: str | None = None
    invoice_number: str | None = None

    @property
    def is_patron(self) -> bool:
        return self.usage_code == PATRON

    def anonymous(self) -> "Library":
        """Only what all of a library's cards share: any free text might name the holder."""
        return Library(self.format, owner=self.owner, usage=self.usage, usage_code=self.usage_code)


def usage_fields(code: int) -> dict[str, str | int]:
    return {"usage": USAGES.get(code, "other"), "usage_code": code}
