"""ISO 18000-3M3 tags: four banks of words, passwords, and [0xB3] lock and kill (LR1002 9.1)."""

from binascii import crc_hqx

from adapters.simulators.feig.addressing import UID_LF, Arguments
from adapters.simulators.feig.families import ADDRESSED, FAMILIES, NON_ADDRESSED
from adapters.simulators.feig.field import TagField
from adapters.simulators.feig.frames import RefusedError, Reply, Status
from adapters.simulators.feig.memory import USER_BANK, Memory, tag_error
from adapters.simulators.tags import Tag

PROTOCOLS = ("iso18000-3m3", "epc-gen2")
RESERVED_BANK, EPC_BANK, TID_BANK = 0, 1, 2
EPC_BYTES = 30
NO_PASSWORD = bytes(4)

_OTHER_ERROR, _OVERRUN, _LOCKED = 0x00, 0x03, 0x04  # Annex F
_RECOMMISSION = 0x08  # MODE
# Each area has two lock bits. From the top: kill password, access password, EPC, TID, user.
_NEEDS_PASSWORD, _PERMANENT = 0b10, 0b01
_PERMANENT_BITS = 0b01_01_01_01_01


def _secured(tag: Tag, password: bytes | None) -> bool:
    """A tag does not answer a wrong password."""
    if password is not None and len(password) != len(NO_PASSWORD):
        raise RefusedError(Status.PARAMETER_RANGE)
    if password not in (None, tag.access_password):
        raise RefusedError(Status.NO_TAG)
    return tag.access_password in (password, NO_PASSWORD)


class Gen2Memory(Memory):
    def __init__(self, tag: Tag, bank: int, password: bytes | None) -> None:
        super().__init__(tag, bank)
        self._secured = _secured(tag, password)

    @property
    def block_count(self) -> int:
        return self.tag.block_count if self.bank == USER_BANK else len(self._content()) // 2

    def read(self, block: int) -> bytes:
        if self.bank == USER_BANK:
            return super().read(block)
        self.check(block)
        if self.bank == RESERVED_BANK:
            self._check_lock(block)
        return self._content()[2 * block : 2 * block + 2]

    def write(self, block: int, data: bytes) -> None:
        self.check(block)
        self._check_lock(block)
        if self.bank == USER_BANK:
            self.tag.store(2 * block, data)
            return
        content = self._content()
        content = content[: 2 * block] + data + content[2 * block + 2 :]
        if self.bank == RESERVED_BANK:
            self.tag.kill_password, self.tag.access_password = content[:4], content[4:]
        elif self.bank == EPC_BANK:
            self._set_epc(content[2:])
        else:
            raise tag_error(_LOCKED)  # The maker has locked the TID.

    def _content(self) -> bytes:
        tag = self.tag
        if self.bank == RESERVED_BANK:
            return tag.kill_password + tag.access_password
        if self.bank == TID_BANK:
            return tag.tid
        words = tag.pc_and_epc or (len(tag.id) << 10).to_bytes(2) + tag.id.ljust(EPC_BYTES, b"\0")
        return (crc_hqx(words[: 2 + len(tag.id)], 0xFFFF) ^ 0xFFFF).to_bytes(2) + words

    def _set_epc(self, words: bytes) -> None:
        end = 2 + 2 * (words[0] >> 3)
        if end > len(words):
            raise tag_error(_OVERRUN)
        self.tag.pc_and_epc, self.tag.id = words, words[2:end]

    def _check_lock(self, block: int) -> None:
        area = block // 2 if self.bank == RESERVED_BANK else self.bank + 1
        bits = self.tag.lock_bits >> 8 - 2 * area
        if bits & _NEEDS_PASSWORD and (bits & _PERMANENT or not self._secured):
            raise tag_error(_LOCKED)


def kill(field: TagField, arguments: Arguments) -> Reply:
    target = arguments.target(UID_LF | _RECOMMISSION)
    password = arguments.counted()
    recommission = target.mode & _RECOMMISSION and arguments.number()
    arguments.end()
    target.require(ADDRESSED)
    if len(password) != len(NO_PASSWORD):
        return Reply(Status.PARAMETER_RANGE)
    tag = target.find(field, *PROTOCOLS).tag
    if password != tag.kill_password:
        return Reply(Status.NO_TAG)
    if password == NO_PASSWORD or recommission:
        raise tag_error(_OTHER_ERROR)
    tag.killed = True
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
    if not _secured(tag, password or None):
        return Reply(Status.NO_TAG)
    mask, action = divmod(int.from_bytes(payload) >> 4, 1 << 10)
    wanted = tag.lock_bits & ~mask | action & mask
    if (wanted ^ tag.lock_bits) & (tag.lock_bits & _PERMANENT_BITS) * 0b11:
        raise tag_error(_LOCKED)
    tag.lock_bits = wanted
    return Reply()
