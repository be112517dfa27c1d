"""The inventory functions, which are alike for every family that has them (16.3)."""

from adapters.simulators.presence import Presence
from adapters.simulators.scemtec import settings
from adapters.simulators.scemtec.base import BaseReader
from adapters.simulators.scemtec.families import FAMILIES
from adapters.simulators.scemtec.frames import LETTER, WORD, Command, Error, RefusedError, one_of

OVERFLOW = 0x01
INCOMPLETE = 0x08
BROKEN_OFF = f"{INCOMPLETE:02X}0000"  # The last reply of a realtime inventory after ESC.

# The manual names the fields of each get mode, and not their widths. These are guesses.
_GET_MODES = {
    "a": "{count:02X}{antenna:04X}{rssi:04X}{dsfid:02X}{id}",
    "c": "{count:02X}{id}",
    "d": "{dsfid:02X}",
    "i": "{id}",
    "l": "{antenna:04X}{rssi:04X}{id}",
    "p": "{antenna:04X}{id}",
    "r": "{rssi:04X}{id}",
}


class Inventory:
    """One family's list of tags in the reader's memory."""

    def __init__(self, reader: BaseReader, name: str, *, legacy: bool) -> None:
        self._reader = reader
        self._name = name
        self._family = FAMILIES[name]
        self._legacy = legacy  # Chapter 21 in place of 22.
        self._found: list[Presence] = []

    def commands(self) -> dict[str, Command]:
        family, first = self._family, self._family.create
        if first is None:
            return {}
        mode = "()" if self._reader.old else f"{LETTER}?"
        commands = {
            f"{first:04X}": Command(self._create, LETTER, uses_field=True),
            f"{first + 1:04X}": Command(self._get, mode),
            f"{first + 2:04X}": Command(self._range, f"{WORD}(?:{WORD}{mode})?", recent=True),
            f"{first + family.create_and_get:04X}": Command(
                self._create_and_get, LETTER + mode, uses_field=True, recent=True
            ),
        }
        if family.realtime and not self._legacy:
            commands[family.realtime] = Command(
                self._realtime, LETTER + mode, uses_field=True, recent=True
            )
        return commands

    def flush(self) -> None:
        self._found = []

    def _scan(self, mode: str) -> str:
        """Builds the list, and returns its warnings."""
        reader = self._reader
        if one_of(mode, "sc" if self._legacy else "sScC") in "sS":
            self.flush()
        self._reset_tags(mode, settings.RESET_AT_START)
        seen = [each for each in reader.air.scan(self._name) if self._answers(each)]
        for each in seen:
            reader.signal(each.tag)
        self._reset_tags(mode, settings.RESET_AT_END)
        found = list({each.tag.id: each for each in self._found + seen}.values())
        self._found = found[: reader.inventory_size]
        overflow = OVERFLOW if len(found) > reader.inventory_size else 0
        return f"{reader.warning | overflow:02X}"

    def _reset_tags(self, mode: str, moment: int) -> None:
        """Other families have settings of their own for this, with the same factory values."""
        reader = self._reader
        chosen = reader.iso15693 if self._name == "iso15693" else settings.ISO15693.factory
        if mode.islower() and reader.system[settings.INVENTORY_RESETS] and chosen[moment]:
            reader.air.power_cycle()

    def _answers(self, presence: Presence) -> bool:
        quiet = presence.quiet and self._name == "iso15693"
        return not quiet and self._reader.passes_filters(presence)

    def _create(self, mode: str) -> str:
        return f"{self._scan(mode)}{len(self._found):04X}"

    def _get(self, get_mode: str | None) -> str:
        return self._counted(self._found, get_mode)

    def _create_and_get(self, mode: str, get_mode: str | None) -> str:
        return self._scan(mode) + self._get(get_mode)

    def _range(self, index: str, more: str | None, get_mode: str | None) -> str:
        chosen = self._found[int(index, 16) :]
        if not chosen:
            raise RefusedError(Error.INVALID_VALUE)
        if more is None or self._legacy:
            return self._record(chosen[0], get_mode)
        return self._counted(chosen[: int(more, 16) + 1], get_mode)

    def _realtime(self, mode: str, get_mode: str | None) -> list[str]:
        warnings = self._scan(one_of(mode, "sS"))
        step = self._reader.system[settings.IDS_PER_REPLY] or self._reader.inventory_size
        parts = [self._found[first : first + step] for first in range(0, len(self._found), step)]
        return ["00" + self._counted(part, get_mode) for part in parts] + [warnings + "0000"]

    def _counted(self, found: list[Presence], get_mode: str | None) -> str:
        one_of(get_mode or "i", "".join(_GET_MODES))
        return f"{len(found):04X}" + "".join(self._record(each, get_mode) for each in found)

    def _record(self, presence: Presence, get_mode: str | None) -> str:
        tag, iso = presence.tag, self._reader.iso15693
        record = self._family.record(tag)
        if self._name == "iso15693":
            record = record[::-1] if iso[settings.REVERT_BYTES] else record
            if iso[settings.DSFID_OUTPUT] and not get_mode:
                record = bytes([tag.dsfid]) + record
        layout = _GET_MODES[one_of(get_mode or "i", "".join(_GET_MODES))]
        presence.reported = True
        return layout.format(
            count=1,
            antenna=self._reader.air.port,
            rssi=presence.rssi,
            dsfid=tag.dsfid,
            id=record.hex().upper(),
        )
