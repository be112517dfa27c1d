"""The memory of ISO 15693 tags (16.2, 16.3)."""

from functools import partial

from adapters.simulators.scemtec import settings
from adapters.simulators.scemtec.air import Air
from adapters.simulators.scemtec.frames import BYTE, Answer, Command, Looped

MIN_BLOCKS = 28  # A tag has as many as its memory fills, and at least those of an ICODE SLI.
MAX_READ_BYTES = 256

_ADDRESS = "(?:n|a([0-9A-Fa-f]{16}))"
_MODE = "([nli])"
# A status, and the flag that no data follows (3.2).
_NO_TAG, _COLLISION, _NO_BLOCK = "1n", "2n", "8n"


class Memory:
    def __init__(self, air: Air, iso15693: settings.Settings) -> None:
        self._air = air
        self._settings = iso15693

    def commands(self) -> dict[str, Command]:
        command = partial(Command, uses_field=True)
        return {
            "4C10": command(lambda first, uid: self._read(first, "00", uid), BYTE + _ADDRESS),
            "4C12": command(self._read, BYTE + BYTE + _ADDRESS),
            "4C20": command(
                lambda first, mode, uid: self._advanced_read(first, "00", mode, uid),
                BYTE + _MODE + _ADDRESS,
            ),
            "4C24": command(self._advanced_read, BYTE + BYTE + _MODE + _ADDRESS, recent=True),
        }

    def _advanced_read(self, first: str, more: str, mode: str, uid: str | None) -> Answer:
        def attempt() -> str | None:
            reply = self._read(first, more, uid)
            return reply if reply.startswith("0") else None

        return self._read(first, more, uid) if mode == "n" else Looped(attempt, _NO_TAG)

    def _read(self, first: str, more: str, uid: str | None) -> str:
        reverted = self._settings[settings.REVERT_BYTES]
        tags = [each.tag for each in self._air.visible("iso15693")]
        if uid:
            wanted = bytes.fromhex(uid) if reverted else bytes.fromhex(uid)[::-1]
            tags = [tag for tag in tags if tag.id == wanted]
        if len(tags) != 1:
            return _COLLISION if tags else _NO_TAG
        tag, start, count = tags[0], int(first, 16), int(more, 16) + 1
        if start + count > max(MIN_BLOCKS, -(-len(tag.memory) // tag.block_size)):
            return _NO_BLOCK
        if count * tag.block_size > MAX_READ_BYTES:
            return _COLLISION  # 16.1
        security = "00" if self._settings[settings.READ_SECURITY] else ""
        blocks = [block[::-1] if reverted else block for block in tag.blocks(start, count)]
        return "0y" + "".join(security + block.hex().upper() for block in blocks)
