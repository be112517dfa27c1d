"""The pages of a selected ISO 14443A tag (28.1), and the NTAG's additions (29.1)."""

from adapters.simulators import blocks
from adapters.simulators.banks import NO_PASSWORD
from adapters.simulators.presence import Presence
from adapters.simulators.scemtec import status
from adapters.simulators.scemtec.field import TagField
from adapters.simulators.scemtec.frames import BYTE, LONG, Command
from adapters.simulators.scemtec.status import Status, data_of, only, span
from adapters.simulators.tags import TagError

PASSWORD_ACKNOWLEDGE = bytes(2)

_UID = "([0-9A-Fa-f]{8}(?:[0-9A-Fa-f]{6}){0,2})"


class Iso14443a:
    """The manual's "8 bytes" of a block or a password are 8 digits in its syntax lines."""

    def __init__(self, field: TagField) -> None:
        self._field = field

    def commands(self) -> dict[str, Command]:
        return {
            "6F42": status.command(self._select, _UID),
            "4F40": status.data_command(self._read, BYTE),
            "5F40": status.command(self._write, BYTE + LONG),
            "5F41": status.command(self._write, BYTE + LONG),
            "8F41": Command(self._fast_read, BYTE + BYTE, uses_field=True),
            "8F43": status.data_command(self._authenticate, LONG),
        }

    def _selected(self) -> Presence:
        return only([each for each in self._field.visible("iso14443a") if each.selected])

    def _select(self, uid: str) -> None:
        for each in self._field.visible("iso14443a"):
            each.selected, each.secured = each.tag.id == bytes.fromhex(uid), False
        self._selected()

    def _read(self, first: str) -> bytes:
        return blocks.read_four(self._selected().tag, int(first, 16))

    def _fast_read(self, first: str, more: str) -> str:
        def read(block: int) -> bytes:
            tag = self._selected().tag
            blocks.check(tag, wanted[-1])
            return blocks.read(tag, block)

        wanted = span(first, more)
        replies = [data_of(read, block) for block in wanted]
        return "".join(replies) if replies[0].startswith(Status.OK) else replies[0]

    def _write(self, block: str, data: str) -> None:
        chosen = self._selected()
        if not chosen.secured and chosen.tag.access_password != NO_PASSWORD:
            raise TagError(blocks.LOCKED)
        blocks.write(chosen.tag, int(block, 16), bytes.fromhex(data))

    def _authenticate(self, password: str) -> bytes:
        chosen = self._selected()
        chosen.selected = chosen.secured = bytes.fromhex(password) == chosen.tag.access_password
        self._selected()
        return PASSWORD_ACKNOWLEDGE
