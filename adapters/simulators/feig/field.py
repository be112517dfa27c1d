"""The tags in front of a reader's antenna, and the state that the reader has put them in."""

from collections.abc import Iterator
from dataclasses import dataclass

from adapters.simulators.cards import IcodeDna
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
    revealed: bool = False  # Its privacy mode is lifted, until the field is reset.

    @property
    def hidden(self) -> bool:
        return isinstance(self.tag, IcodeDna) and self.tag.private and not self.revealed


@dataclass(slots=True)
class Session:
    """What a card remembers for as long as it is selected."""

    sector_and_key: tuple[int, int] | None = None  # The sector's trailer, and KEY-TYPE.
    apdu: bytes | None = None  # The parts of a chained command so far.


class TagField:
    """A passing tag stays until the round after the one that reported it, so it can be read."""

    def __init__(self) -> None:
        self.selected: Spot | None = None
        self.session = Session()
        self.antenna: int | None = None  # The one that has power, where there is a choice.
        self._spots: dict[bytes, Spot] = {}

    def __iter__(self) -> Iterator[Spot]:
        return (spot for spot in self.powered() if not spot.hidden)

    def powered(self) -> Iterator[Spot]:
        spots = self._spots.values()
        return (s for s in spots if self.antenna in (None, s.antenna) and not s.tag.killed)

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
            self.select(None)

    def renamed(self, old_id: bytes) -> None:
        """A write has changed a tag's EPC."""
        self.enter(self._spots.pop(old_id))

    def select(self, spot: Spot | None) -> None:
        self.selected, self.session = spot, Session()

    def silence(self, spot: Spot) -> None:
        """The quiet state of ISO 15693, and the halt state of ISO 14443."""
        spot.quiet = True
        if spot is self.selected:
            self.select(None)

    def wake(self) -> None:
        for spot in self._spots.values():
            spot.quiet = False

    def reset(self) -> None:
        """The RF field drops for a moment, and every tag forgets its state."""
        self.select(None)
        for spot in self._spots.values():
            spot.quiet = spot.revealed = False

    def start_round(self, *, quiet_too: bool = False) -> list[Spot]:
        """The tags that answer a new inventory."""
        self.select(None)
        for spot in [spot for spot in self if spot.passing and spot.reported]:
            self.leave(spot.tag)
        return [spot for spot in self if quiet_too or not spot.quiet]
