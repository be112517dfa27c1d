"""The tags before the antennas, and the multiplexer that chooses among those."""

from adapters.simulators.presence import Presence
from adapters.simulators.tags import Tag

MAX_TAGS = 4096


class TagField:
    """Without a multiplexer the reader's one antenna sees every tag."""

    def __init__(self, ports: int, port: int) -> None:
        self.ports = ports
        self._tags: dict[tuple[str, bytes, int], Presence] = {}
        self.reset(port)

    def reset(self, port: int) -> None:
        """Port 0 stands for the first."""
        self.port = min(self.ports, port or 1)
        self.carrier = False
        self.power_cycle()

    def __len__(self) -> int:
        """How many tags the host has yet to hear of, or will hear of again."""
        return sum(not (each.passing and each.reported) for each in self._tags.values())

    def add(self, presence: Presence) -> bool:
        key = *_name(presence.tag), presence.antenna if self.ports else 0
        if len(self._tags) >= MAX_TAGS and key not in self._tags:
            return False
        self._tags[key] = presence
        return True

    def remove(self, tag: Tag) -> None:
        gone = _name(tag)
        self._tags = {key: each for key, each in self._tags.items() if _name(each.tag) != gone}

    def power_cycle(self) -> None:
        for each in self._tags.values():
            each.lose_power()

    def scan(self, family: str) -> list[Presence]:
        """A passing tag leaves at the scan after its report, so its memory can be read between."""
        self._tags = {
            key: each
            for key, each in self._tags.items()
            if not (each.passing and each.reported and each.tag.protocol == family)
        }
        return self.visible(family)

    def visible(self, family: str) -> list[Presence]:
        return [
            each
            for each in self._tags.values()
            if each.tag.protocol == family
            and not each.tag.killed
            and (not self.ports or each.antenna == self.port)
        ]


def _name(tag: Tag) -> tuple[str, bytes]:
    """Writing an EPC changes it."""
    return tag.protocol, tag.id
