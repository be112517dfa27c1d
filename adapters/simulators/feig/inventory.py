"""The replies of [0xB0] [0x01] Inventory, page by page (LR1002 8.1.1; CPR 7.1.1)."""

from collections import deque
from collections.abc import Callable

from adapters.simulators.feig.families import FAMILIES, sent_id
from adapters.simulators.feig.frames import Reply, Status
from adapters.simulators.presence import Presence

MORE = 0x80

_ID_AND_ANTENNA = 0x11  # FLAGS

DataSet = Callable[[Presence], bytes]


def plain_data_set(presence: Presence) -> bytes:
    family = FAMILIES[presence.tag.protocol]
    return bytes((family.tr_type,)) + family.info(presence.tag) + sent_id(presence.tag)


def antenna_data_set(presence: Presence) -> bytes:
    """The LR1002's layout with ANT = 1."""
    tag = presence.tag
    family = FAMILIES[tag.protocol]
    head = bytes((_ID_AND_ANTENNA, family.tr_type, family.info(tag)[0], len(tag.id)))
    return head + tag.id + bytes((1, presence.antenna, Status.OK, presence.rssi)) + bytes(4)


class Inventory:
    """A round silences all of its tags at once, so pages that nobody fetches are lost."""

    def __init__(self, page_size: int) -> None:
        self._page_size = page_size
        self._unsent: deque[tuple[Presence, bytes]] = deque()
        self._broken_off = False

    def start(self, presences: list[Presence], data_set: DataSet, most: int | None = None) -> None:
        """After `most` tags TR-RESPONSE-TIME is up, and the rest are not reached (5.2)."""
        self._broken_off = most is not None and len(presences) > most
        presences = presences[:most]
        self._unsent = deque((each, data_set(each)) for each in presences)
        for presence in presences:
            presence.quiet = FAMILIES[presence.tag.protocol].falls_quiet

    def forget(self) -> None:
        self._unsent.clear()

    def next_page(self, room_bytes: int, warning: int | None) -> Reply:
        page: list[bytes] = []
        while self._unsent and len(page) < self._page_size:
            presence, data_set = self._unsent[0]
            room_bytes -= len(data_set)
            if room_bytes < 0 and page:
                break
            self._unsent.popleft()
            presence.reported = True
            page.append(data_set)
        if not page:
            return Reply(warning or (Status.RF_ERROR if self._broken_off else Status.NO_TAG))
        # A warning is the answer to every command (5.4), so it hides that more is waiting.
        last = Status.RF_ERROR if self._broken_off else Status.OK
        status = warning or (Status.MORE_DATA if self._unsent else last)
        return Reply(status, bytes((len(page),)) + b"".join(page))
