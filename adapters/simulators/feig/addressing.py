"""How a tag command is read, and which tag it means (LR1002 8.1; CPR 7.1)."""

from dataclasses import dataclass

from adapters.simulators.feig.families import ADDRESSED, NON_ADDRESSED, SELECTED, sent_id
from adapters.simulators.feig.field import TagField
from adapters.simulators.feig.frames import RefusedError, Status
from adapters.simulators.presence import Presence

# MODE
ADR = 0x07
UID_LF = 0x10


class Arguments:
    """A request's data, taken from the front. Too little or too much is a length error."""

    def __init__(self, data: bytes) -> None:
        self._rest = data

    def take(self, size: int) -> bytes:
        if len(self._rest) < size:
            raise RefusedError(Status.LENGTH_ERROR)
        taken, self._rest = self._rest[:size], self._rest[size:]
        return taken

    def number(self, size: int = 1) -> int:
        return int.from_bytes(self.take(size))

    def counted(self) -> bytes:
        """A length byte, and as many bytes."""
        return self.take(self.number())

    def rest(self) -> bytes:
        return self.take(len(self._rest))

    def end(self) -> None:
        if self._rest:
            raise RefusedError(Status.LENGTH_ERROR)

    def target(self, flags: int = 0) -> "Target":
        """MODE and the UID. Bits of MODE other than ADR and `flags` are ignored."""
        mode = self.number() & (ADR | flags)
        if mode & ADR != ADDRESSED:
            return Target(mode)
        return Target(mode, self.counted() if mode & UID_LF else self.take(8))


@dataclass(frozen=True, slots=True)
class Target:
    mode: int
    uid: bytes = b""

    @property
    def addressing(self) -> int:
        return self.mode & ADR

    def require(self, *addressings: int) -> None:
        if self.addressing not in addressings:
            raise RefusedError(Status.PARAMETER_RANGE)

    def matches(self, field: TagField, *, hidden_too: bool = False) -> list[Presence]:
        self.require(NON_ADDRESSED, ADDRESSED, SELECTED)
        presences = field.powered() if hidden_too else field
        if self.addressing == ADDRESSED:
            uid = self.uid.lstrip(b"\0")  # Short ids are padded in front.
            return [each for each in presences if sent_id(each.tag).lstrip(b"\0") == uid]
        if self.addressing == SELECTED:
            return [each for each in presences if each is field.selected]
        return [each for each in presences if not each.quiet]

    def find(self, field: TagField, *protocols: str, hidden_too: bool = False) -> Presence:
        """The one tag that answers. It must speak one of `protocols`, if any are given."""
        found = self.matches(field, hidden_too=hidden_too)
        if self.addressing == NON_ADDRESSED and protocols:
            found = [each for each in found if each.tag.protocol in protocols]
        if len(found) != 1:
            raise RefusedError(Status.RF_ERROR if found else Status.NO_TAG)
        if protocols and found[0].tag.protocol not in protocols:
            raise RefusedError(Status.WRONG_TAG_TYPE)
        return found[0]
