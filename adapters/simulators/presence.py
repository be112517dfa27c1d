"""A tag in front of an antenna, and the state that a reader of any make has put it in."""

from dataclasses import dataclass

from adapters.simulators.cards import IcodeDna
from adapters.simulators.tags import Tag


@dataclass(slots=True)
class Presence:
    tag: Tag
    antenna: int
    rssi: int
    passing: bool = False  # It leaves once it has been reported.
    reported: bool = False
    # What a tag forgets without power.
    quiet: bool = False  # It takes no part in an inventory.
    selected: bool = False
    secured: bool = False  # It was given its access password.
    revealed: bool = False  # Its privacy mode is lifted.

    @property
    def hidden(self) -> bool:
        return isinstance(self.tag, IcodeDna) and self.tag.private and not self.revealed

    def lose_power(self) -> None:
        self.quiet = self.selected = self.secured = self.revealed = False
