"""The tags in front of a reader's antenna, and the state that the reader has put them in."""

from collections.abc import Iterator
from dataclasses import dataclass

from adapters.simulators.tags import Tag

MAX_TAGS = 10_000


@dataclass(slots=True)
class Spot:
    tag: Tag
    antenna: int
    rssi: int
    passing: bool = False
    reported: bool = False
    quiet: bool = False  # Answers only when it is addressed, until the field is reset.


class TagField:
    """A passing tag stays until the round after the one that reported it, so it can be read."""

    def __init__(self) -> None:
        self.selected: Spot | None = None
        self._spots: dict[bytes, Spot] = {}

    def __iter__(self) -> Iterator[Spot]:
        return iter(self._spots.values())

    def __len__(self) -> int:
        return len(self._spots)

    def enter(self, spot: Spot) -> bool:
        """Returns False if the field is full."""
        self.leave(spot.tag)
        if len(self._spots) >= MAX_TAGS:
            return False
        self._spots[spot.tag.id] = spot
        return True

    def leave(self, tag: Tag) -> None:
        if self._spots.pop(tag.id, None) is self.selected:
            self.selected = None

    def reset(self) -> None:
        """The RF field drops for a moment, and every tag forgets its state."""
        self.selected = None
        for spot in self:
            spot.quiet = False

    def start_round(self, *, quiet_too: bool = False) -> list[Spot]:
        """The tags that answer a new inventory."""
        self.selected = None
        for spot in [spot for spot in self if spot.passing and spot.reported]:
            self.leave(spot.tag)
        return [spot for spot in self if quiet_too or not spot.quiet]
