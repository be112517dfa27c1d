"""Keeps patrons' ids out of events, beyond what decoding a read does for that."""

from collections.abc import Collection, Mapping
from typing import Any

import msgspec

from adapters.registry import BUILT_IN
from gateway.decode import library
from gateway.decode.item import PATRON, Library
from gateway.settings import ReaderConfig

_OF_A_PATRON = b'"usage_code":%d' % PATRON


def hides_bytes(settings: ReaderConfig) -> bool:
    """Whether bytes that make no sense are withheld.

    In host mode a built-in model's are an inventory's reply, which has tag ids and no memory.
    """
    return _guards_cards(settings) and not (settings.mode == "host" and settings.model in BUILT_IN)


def _guards_cards(settings: ReaderConfig) -> bool:
    """Outside a library, a tag's memory may only look like a card's."""
    return settings.decodes_library and not settings.patron_ids


def _is_withheld(data: bytes, settings: ReaderConfig) -> bool:
    item, withhold = library.publishable(data, settings)
    return withhold or (item is None and settings.first_block > 0)


def judging(name: str, readers: Mapping[str, ReaderConfig]) -> Collection[ReaderConfig]:
    """The tables that say what a reader's history shows. A removed one goes by all the others."""
    return [readers[name]] if name in readers else list(readers.values())


class StoredEvents:
    """Events may be from an earlier release, or from a time when the keys were others."""

    def __init__(self, tables: Collection[ReaderConfig]) -> None:
        self._shows_ids = bool(tables) and all(each.patron_ids for each in tables)
        self._hiding = next(filter(_guards_cards, tables), None)

    def shown(self, payload: bytes) -> bytes:
        """The same bytes, unless they tell of a patron."""
        if self._shows_ids or not self._may_tell(payload):
            return payload
        try:
            event = msgspec.json.decode(payload, type=dict[str, Any])
            shown = self._withheld(event)
        except (ValueError, TypeError):  # It is no event of ours.
            return payload
        return payload if shown == event else msgspec.json.encode(shown)

    def _may_tell(self, payload: bytes) -> bool:
        """This spares most events the parsing."""
        has_bytes = b'"data":' in payload or b'"raw":' in payload
        return _OF_A_PATRON in payload or (has_bytes and self._hiding is not None)

    def _withheld(self, event: dict[str, Any]) -> dict[str, Any]:
        without_data = {name: value for name, value in event.items() if name != "data"}
        if "library" in event and (item := msgspec.convert(event["library"], Library)).is_patron:
            return without_data | {"library": msgspec.to_builtins(item.anonymous())}
        if event.get("raw"):
            return event | {"raw": "", "withheld": True}
        if self._hiding and (data := bytes.fromhex(event.get("data", ""))):
            return without_data if _is_withheld(data, self._hiding) else event
        return event
