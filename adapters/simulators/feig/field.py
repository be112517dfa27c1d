"""The tags in front of a reader's antenna, and the state that the reader has put them in."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from adapters.simulators.presence import Presence
from adapters.simulators.tags import Tag

MAX_TAGS = 10_000


@dataclass(slots=True)
class CardSession:
    """What a card remembers for as long as it is selected."""

    sector_and_key: tuple[int, int] | None = None  # The sector's trailer, and KEY-TYPE.
    apdu: bytes | None = None  # The parts of a chained command so far.


class TagField:
    """A passing tag stays until the round after the one that reported it, so it can be read."""

    def __init__(
        self, in_reach: Callable[[Presence], bool], passes_filter: Callable[[Tag], bool]
    ) -> None:
        self._in_reach = in_reach
        self._passes_filter = passes_filter
        self.selected: Presence | None = None
        self.session = CardSession()
        self.antenna: int | None = None  # The one that has power, where there is a choice.
        self._presences: dict[bytes, Presence] = {}

    def __iter__(self) -> Iterator[Presence]:
        return (each for each in self.powered() if not each.hidden)

    def powered(self) -> Iterator[Presence]:
        alive = (each for each in self._presences.values() if not each.tag.killed)
        chosen = (each for each in alive if self.antenna in (None, each.antenna))
        return filter(self._in_reach, chosen)

    def answers(self, presence: Presence) -> bool:
        """Whether the reader's settings let an inventory find it. Other commands have no filter."""
        return self._in_reach(presence) and self._passes_filter(presence.tag)

    def __len__(self) -> int:
        return len(self._presences)

    def enter(self, presence: Presence) -> bool:
        """Returns False if the field is full."""
        self.leave(presence.tag)
        if len(self._presences) >= MAX_TAGS:
            return False
        self._presences[presence.tag.id] = presence
        return True

    def leave(self, tag: Tag) -> None:
        if self._presences.pop(tag.id, None) is self.selected:
            self.select(None)

    def renamed(self, old_id: bytes) -> None:
        """A write has changed a tag's EPC."""
        self.enter(self._presences.pop(old_id))

    def select(self, presence: Presence | None) -> None:
        self.selected, self.session = presence, CardSession()

    def silence(self, presence: Presence) -> None:
        """The quiet state of ISO 15693, and the halt state of ISO 14443."""
        presence.quiet = True
        if presence is self.selected:
            self.select(None)

    def wake(self) -> None:
        for presence in self._presences.values():
            presence.quiet = False

    def reset(self) -> None:
        """The RF field drops for a moment, and every tag forgets its state."""
        self.select(None)
        for presence in self._presences.values():
            presence.lose_power()

    def start_round(self, *, quiet_too: bool = False) -> list[Presence]:
        """The tags that answer a new inventory."""
        self.select(None)
        for each in list(self._presences.values()):
            if each.passing and (each.reported or not self.answers(each)):
                self.leave(each.tag)
        awake = (each for each in self if quiet_too or not each.quiet)
        return [each for each in awake if self._passes_filter(each.tag)]
