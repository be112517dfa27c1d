"""What an EPC Gen2 or ISO 18000-3M3 tag does with its four banks of words, under any reader."""

from binascii import crc_hqx

from adapters.simulators.tags import Tag, TagError

RESERVED, EPC, TID, USER = range(4)
OTHER_ERROR, OVERRUN, LOCKED = 0x00, 0x03, 0x04
NO_PASSWORD = bytes(4)
EPC_BYTES = 30

# Each area has two lock bits. From the top: kill password, access password, EPC, TID, user.
_NEEDS_PASSWORD, _PERMANENT = 0b10, 0b01
_PERMANENT_BITS = 0b01_01_01_01_01


def crc(data: bytes) -> bytes:
    return (crc_hqx(data, 0xFFFF) ^ 0xFFFF).to_bytes(2)


class Banks:
    """A tag is `secured` once it has been given its access password, or if it has none."""

    def __init__(self, tag: Tag, *, secured: bool = False) -> None:
        self._tag = tag
        self._secured = secured or tag.access_password == NO_PASSWORD

    def content(self, bank: int) -> bytes:
        tag = self._tag
        if bank == RESERVED:
            return tag.kill_password + tag.access_password
        if bank == TID:
            return tag.tid
        if bank == USER:
            return bytes(tag.memory[: 2 * tag.block_count]).ljust(2 * tag.block_count, b"\0")
        words = tag.pc_and_epc or (len(tag.id) << 10).to_bytes(2) + tag.id.ljust(EPC_BYTES, b"\0")
        return crc(words[: 2 + len(tag.id)]) + words

    def size(self, bank: int) -> int:
        return len(self.content(bank)) // 2

    def read(self, bank: int, word: int) -> bytes:
        if self._tag.unreadable:
            raise TagError(None)
        self._check(bank, word, lockable=bank == RESERVED)
        return self.content(bank)[2 * word : 2 * word + 2]

    def write(self, bank: int, word: int, data: bytes) -> None:
        self._check(bank, word, lockable=True)
        content = bytearray(self.content(bank))
        content[2 * word : 2 * word + 2] = data
        if bank == USER:
            self._tag.store(2 * word, data)
        elif bank == RESERVED:
            self._tag.kill_password = bytes(content[:4])
            self._tag.access_password = bytes(content[4:])
        elif bank == EPC:
            self._set_epc(bytes(content[2:]))
        else:
            raise TagError(LOCKED)  # The maker has locked the TID.

    def lock(self, mask: int, action: int) -> None:
        if not self._secured:
            raise TagError(None)
        bits = self._tag.lock_bits
        wanted = bits & ~mask | action & mask
        if (wanted ^ bits) & (bits & _PERMANENT_BITS) * 0b11:
            raise TagError(LOCKED)
        self._tag.lock_bits = wanted

    def kill(self, password: bytes, *, recommission: bool = False) -> None:
        if password != self._tag.kill_password:
            raise TagError(None)
        if password == NO_PASSWORD or recommission:
            raise TagError(OTHER_ERROR)
        self._tag.killed = True

    def _set_epc(self, words: bytes) -> None:
        end = 2 + 2 * (words[0] >> 3)
        if end > len(words):
            raise TagError(OVERRUN)
        self._tag.pc_and_epc, self._tag.id = words, words[2:end]

    def _check(self, bank: int, word: int, *, lockable: bool) -> None:
        if word >= self.size(bank):
            raise TagError(OVERRUN)
        area = word // 2 if bank == RESERVED else bank + 1
        bits = self._tag.lock_bits >> 8 - 2 * area
        if lockable and bits & _NEEDS_PASSWORD and (bits & _PERMANENT or not self._secured):
            raise TagError(LOCKED)
