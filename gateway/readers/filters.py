"""Which reads a reader's filters drop. That is decided before an event gets its number."""

from typing import Literal, TypeAlias

from adapters.interface.reports import Read
from gateway.settings import ReaderConfig

# Beyond this the tags published longest ago are forgotten, and pass early.
MAX_QUIET_TAGS = 10_000

Reason: TypeAlias = Literal["prefix", "signal", "repeat"]


def unwanted(read: Read, settings: ReaderConfig) -> Reason | None:
    """A read that tells no signal strength passes the floor."""
    by_prefix = settings.keep_prefixes or settings.drop_prefixes
    if by_prefix and unwanted_id((read.tag_id or b"").hex().upper(), settings):
        return "prefix"
    if settings.min_rssi is not None:
        signals = [antenna.rssi for antenna in read.antennas if antenna.rssi is not None]
        if signals and max(signals) < settings.min_rssi:
            return "signal"
    return None


def unwanted_id(tag_id: str, settings: ReaderConfig) -> bool:
    kept = tag_id.startswith(settings.keep_prefixes or "")
    return not kept or tag_id.startswith(settings.drop_prefixes)


class QuietTimes:
    """Tentative until `commit`: a read that found no room must not silence its own retry."""

    def __init__(self) -> None:
        self._published_at: dict[bytes, float] = {}
        self._tentative: dict[bytes, float] = {}

    def admit(self, tag_id: bytes, at: float, quiet_s: float) -> bool:
        last_at = self._tentative.get(tag_id, self._published_at.get(tag_id))
        if last_at is not None and abs(at - last_at) < quiet_s:
            return False
        self._tentative[tag_id] = at
        return True

    def forget(self, tag_id: bytes) -> None:
        self._published_at.pop(tag_id, None)
        self._tentative.pop(tag_id, None)

    def commit(self) -> None:
        for tag_id, at in self._tentative.items():
            self._published_at.pop(tag_id, None)
            self._published_at[tag_id] = at
            if len(self._published_at) > MAX_QUIET_TAGS:
                del self._published_at[next(iter(self._published_at))]
        self._tentative.clear()

    def rollback(self) -> None:
        self._tentative.clear()
