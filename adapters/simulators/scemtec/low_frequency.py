"""The 125 and 134 kHz families, of which a reader reads one tag at a time."""

from functools import partial

from adapters.simulators.scemtec.families import FAMILIES
from adapters.simulators.scemtec.field import TagField
from adapters.simulators.scemtec.frames import BYTE, BYTES, Command, Error, RefusedError

_SINGLE = "[Ss]"
_WITHOUT_MODE = ("hitag1", "hitag2", "hitag-aes", "hitag-pro")
# The block of four bytes where the id begins, and the last block.
_ID_BLOCK = {"em4050": (32, 33), "em4x05": (1, 15), "hitag1": (0, 63), "hitag2": (0, 7)}
_UNIT_BYTES = {"pcf7930": 16, "e5530": 1, "e5550": 4}  # These send their data from its start.
_HITAG2_MODE = 0b110
_FIRST_AES_KEY = bytes.fromhex("11112222333344445555666677778888")


class LowFrequency:
    def __init__(self, field: TagField) -> None:
        self._field = field
        self.reset()

    def reset(self) -> None:
        self._hitag2_mode = True  # The standard setting (12.4).
        self.aes_key = _FIRST_AES_KEY
        self.immobiliser_key = b""

    def commands(self, name: str) -> dict[str, Command]:
        family = FAMILIES[name]
        if family.read_id is None:
            return {}
        command = partial(Command, uses_field=True)
        blocks = command(partial(self._blocks, name), _SINGLE + BYTE + BYTE)
        if name in _WITHOUT_MODE:
            read = command(partial(self._read, name))
        elif name in _ID_BLOCK:
            read = blocks
        elif name in _UNIT_BYTES:
            read = command(partial(self._units, name), _SINGLE + BYTE)
        else:
            read = command(partial(self._read, name), _SINGLE)
        commands = {family.read_id: read}
        if family.recognise:
            commands[family.recognise] = command(partial(self._recognise, name), _SINGLE)
        if name == "hitag1":
            commands["4201"] = blocks
        if name == "hitag2":
            commands["4800"] = command(lambda page: self._blocks(name, page, page), _SINGLE + BYTE)
            commands["6802"] = Command.plain(self._set_hitag2_mode, BYTE)
        if name == "hitag-aes":
            commands["6841"] = Command.plain(self._set_aes_key, "([0-9A-Fa-f]{32})")
        if name == "hitag-pro":
            # The key's width is illegible in the manual.
            commands["6881"] = Command.plain(self._set_immobiliser_key, BYTES)
        return commands

    def _read(self, name: str) -> str:
        found = self._field.scan(name)
        if not found or (name == "hitag2" and not self._hitag2_mode):
            raise RefusedError(Error.TAG)
        nearest = max(found, key=lambda each: each.passing)
        nearest.reported = True
        return FAMILIES[name].record(nearest.tag).hex().upper()

    def _blocks(self, name: str, first: str, last: str) -> str:
        id_block, last_block = _ID_BLOCK[name]
        if not int(first, 16) <= int(last, 16) <= last_block:
            raise RefusedError(Error.INVALID_VALUE)
        digits = ("0" * 8 * id_block + self._read(name)).ljust(8 * (last_block + 1), "0")
        return digits[8 * int(first, 16) : 8 * (int(last, 16) + 1)]

    def _units(self, name: str, count: str) -> str:
        digits = 2 * _UNIT_BYTES[name] * int(count, 16)
        return self._read(name).ljust(digits, "0")[:digits]

    def _recognise(self, name: str) -> str:
        return "01" if self._field.scan(name) else "00"

    def _set_aes_key(self, key: str) -> None:
        self.aes_key = bytes.fromhex(key)

    def _set_immobiliser_key(self, key: str) -> None:
        self.immobiliser_key = bytes.fromhex(key)

    def _set_hitag2_mode(self, mode: str) -> None:
        self._hitag2_mode = int(mode, 16) & _HITAG2_MODE == _HITAG2_MODE
