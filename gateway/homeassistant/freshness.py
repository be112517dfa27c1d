"""How old a read may be. Where that cannot be told, it is no scan. No I/O."""

from math import inf

from adapters.interface.reports import Read

# A reader that comes online has sent its backlog once it has been silent for this long.
QUIET_S = 1


class Freshness:
    """Of one reader. Times are on the monotonic clock."""

    def __init__(self) -> None:
        self._quiet_at = inf

    def set_online(self, now: float, *, online: bool) -> None:
        if not online:
            self._quiet_at = inf
        elif self._quiet_at == inf:
            self._quiet_at = now + QUIET_S

    def earliest(self, read: Read, received_at: float, mode: str, *, trusted: bool) -> float:
        """The earliest moment at which the tag may have been read; -inf if there is none."""
        if read.possible_repeat:
            return -inf
        if read.read_at is not None:
            return read.read_at
        if read.not_before is not None:
            return read.not_before
        if mode == "host":
            return received_at
        # A reader in scan mode keeps nothing, but a device server in front of it may.
        if mode == "scan" or (mode == "notification" and trusted):
            if received_at >= self._quiet_at:
                return received_at
            self._quiet_at = max(self._quiet_at, received_at + QUIET_S)
        return -inf
