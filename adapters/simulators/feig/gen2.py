"""ISO 18000-3M3 tags: four banks of words, passwords, and [0xB3] lock and kill (LR1002 9.1)."""

from adapters.simulators.banks import NO_PASSWORD, Banks
from adapters.simulators.feig.addressing import UID_LF, Arguments
from adapters.simulators.feig.families import ADDRESSED, FAMILIES, NON_ADDRESSED
from adapters.simulators.feig.field import TagField
from adapters.simulators.feig.frames import RefusedError, Reply, Status
from adapters.simulators.feig.memory import Memory
from adapters.simulators.tags import Tag

PROTOCOLS = ("iso18000-3m3", "epc-gen2")
_RECOMMISSION = 0x08  # MODE


def _banks(tag: Tag, password: bytes | None) -> Banks:
    """A tag does not answer a wrong password."""
    if password is not None and len(password) != len(NO_PASSWORD):
        raise RefusedError(Status.PARAMETER_RANGE)
    if password not in (None, tag.access_password):
        raise RefusedError(Status.NO_TAG)
    return Banks(tag, secured=password is not None)


class Gen2Memory(Memory):
    def __init__(self, tag: Tag, bank: int, password: bytes | None) -> None:
        super().__init__(tag, bank)
        self._banks = _banks(tag, password)

    @property
    def block_count(self) -> int:
        return self._banks.size(self.bank)

    def read(self, block: int) -> bytes:
        self.check(block)
        return self._banks.read(self.bank, block)

    def write(self, block: int, data: bytes) -> None:
        self.check(block)
        self._banks.write(self.bank, block, data)


def kill(field: TagField, arguments: Arguments) -> Reply:
    target = arguments.target(UID_LF | _RECOMMISSION)
    password = arguments.counted()
    recommission = target.mode & _RECOMMISSION and arguments.number()
    arguments.end()
    target.require(ADDRESSED)
    if len(password) != len(NO_PASSWORD):
        return Reply(Status.PARAMETER_RANGE)
    tag = target.find(field, *PROTOCOLS).tag
    Banks(tag).kill(password, recommission=bool(recommission))
    return Reply()


def lock(field: TagField, arguments: Arguments) -> Reply:
    """LOCK_DATA is the air interface's payload: ten bits of mask, ten of action, four zeros."""
    target = arguments.target(UID_LF)
    tr_type, payload, password = arguments.number(), arguments.counted(), arguments.counted()
    arguments.end()
    target.require(NON_ADDRESSED, ADDRESSED)
    if tr_type != FAMILIES[PROTOCOLS[0]].tr_type or len(payload) != 3 or payload[2] & 0x0F:
        return Reply(Status.PARAMETER_RANGE)
    tag = target.find(field, *PROTOCOLS).tag
    _banks(tag, password or None).lock(*divmod(int.from_bytes(payload) >> 4, 1 << 10))
    return Reply()
