"""The [0xB0] commands that speak to one tag (LR1002 8.1; CPR 7.1)."""

from dataclasses import dataclass

from adapters.simulators.feig import families
from adapters.simulators.feig.families import ADDRESSED, FAMILIES, NON_ADDRESSED, SELECTED
from adapters.simulators.feig.field import Spot, TagField
from adapters.simulators.feig.frames import RefusedError, Reply, Status

# MODE
_ADR = 0x07
UID_LF = 0x10
EXT_ADR = 0x20
# BANK
_PASSWORD_FOLLOWS = 0x80
_BANK_NUMBER = 0x03
_USER_BANK = 3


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

    def end(self) -> None:
        if self._rest:
            raise RefusedError(Status.LENGTH_ERROR)


@dataclass(frozen=True, slots=True)
class Dialect:
    """Which of UID_LF and EXT_ADR a model knows in each command, and how much it reads at once."""

    select_flags: int
    read_flags: int
    max_read_bytes: int


class TagCommands:
    def __init__(self, field: TagField, dialect: Dialect) -> None:
        self._field = field
        self._dialect = dialect

    def select(self, arguments: Arguments) -> Reply:
        mode = arguments.number() & (_ADR | self._dialect.select_flags)
        uid = _uid(mode, arguments)
        arguments.end()
        if mode & _ADR != ADDRESSED:
            return Reply(Status.PARAMETER_RANGE)
        spot = self._find(mode, uid)
        if not FAMILIES[spot.tag.protocol].selectable:
            return Reply(Status.WRONG_TAG_TYPE)
        self._field.selected = spot
        spot.quiet = False
        return Reply()

    def read_blocks(self, arguments: Arguments) -> Reply:
        mode = arguments.number() & (_ADR | self._dialect.read_flags)
        uid = _uid(mode, arguments)
        bank, first = _block_address(mode, arguments)
        count = arguments.number()
        arguments.end()
        tag = self._find(mode, uid).tag
        family = FAMILIES[tag.protocol]
        if mode & _ADR not in family.read_modes:
            return Reply(Status.WRONG_TAG_TYPE)
        if not 0 < count * tag.block_size <= self._dialect.max_read_bytes:
            return Reply(Status.PARAMETER_RANGE)
        if bank != _USER_BANK or first + count > tag.block_count:
            return family.no_such_block
        unlocked = (b"\0" + block for block in families.sent_blocks(tag, first, count))
        return Reply(data=bytes((count, tag.block_size)) + b"".join(unlocked))

    def _find(self, mode: int, uid: bytes) -> Spot:
        field = self._field
        if mode & _ADR == ADDRESSED:
            uid = uid.lstrip(b"\0")  # Short ids are padded in front.
            found = [spot for spot in field if families.sent_id(spot.tag).lstrip(b"\0") == uid]
        elif mode & _ADR == SELECTED:
            found = [field.selected] if field.selected else []
        elif mode & _ADR == NON_ADDRESSED:
            found = [spot for spot in field if not spot.quiet]
        else:
            raise RefusedError(Status.PARAMETER_RANGE)
        if len(found) != 1:
            raise RefusedError(Status.RF_ERROR if found else Status.NO_TAG)
        return found[0]


def _uid(mode: int, arguments: Arguments) -> bytes:
    if mode & _ADR != ADDRESSED:
        return b""
    return arguments.take(arguments.number() if mode & UID_LF else 8)


def _block_address(mode: int, arguments: Arguments) -> tuple[int, int]:
    """The bank, and the first block in it."""
    if not mode & EXT_ADR:
        return _USER_BANK, arguments.number()
    bank = arguments.number()
    if bank & _PASSWORD_FOLLOWS:
        arguments.take(arguments.number())
    return bank & _BANK_NUMBER, arguments.number(2)
