"""The shape of one line (3.5, 5.12). Fields come in this order, and most are optional:

    address  header  id  SEP  data  SEP  timer  SEP  antenna  SEP  END

Raw bytes may equal any separator or end character, so fields are told by their length.
"""

import re
from dataclasses import dataclass

from adapters.feig.protocol.frames import BROADCAST
from adapters.feig.protocol.records import antennas_of
from adapters.feig.protocol.scan.formats import MAX_DATA_BYTES, Format, Hints
from adapters.feig.protocol.scan.ids import Ids
from adapters.interface.reports import Antenna, Read

# The fields behind the data: their bytes as in a [0x22] record, and the most characters that we
# let them have as text, whose form no manual gives.
_TAIL = {"timer": (4, 13), "antenna": (1, 4), "inputs": (2, 5)}
# Address, header, separators, tail and end together are shorter than this.
_MAX_TRIMMINGS = 64


@dataclass(frozen=True, slots=True)
class Match:
    """One way to read the bytes up to `end` as a line."""

    end: int
    read: Read
    sent_id: bytes
    has_address: bool

    @property
    def id_size(self) -> int:
        return len(self.sent_id)

    @property
    def evident(self) -> bool:
        """Whether the id shows by itself where it begins and ends."""
        return self.read.protocol == "iso15693" and len(self.read.tag_id or b"") == 8


def mark_pattern(mark: bytes) -> bytes:
    # The LR1002's manual gives TAB as 0x09, the CPR's as 0x07.
    return b"[\t\x07]" if mark == b"\t" else b"(?:%s)" % re.escape(mark)


class Grammar:
    def __init__(self, form: Format, hints: Hints) -> None:
        self.form = form
        self._hints = hints
        self._ids = Ids(form, hints)
        self.id_sizes = self._ids.sizes
        data_bytes = max(form.data_sizes, default=MAX_DATA_BYTES) * ("data" in form.fields)
        self.max_line_bytes = 2 * (self.id_sizes[-1] + data_bytes) + _MAX_TRIMMINGS
        self._separator = mark_pattern(form.separator)
        self._patterns = [
            (has_address, re.compile(self._line(size, has_address), re.DOTALL))
            for size in self.id_sizes
            for has_address in {False, "address" in form.fields}
        ]

    def matches(self, data: bytes | bytearray, start: int) -> list[Match]:
        """Every way to read a line that begins at `start`."""
        matches = []
        for has_address, pattern in self._patterns:
            if found := pattern.match(data, start):
                fields = found.groupdict()
                if read := self._read(sent_id := self._value(fields.get("id")), fields):
                    matches.append(Match(found.end(), read, sent_id, has_address))
        return matches

    def is_whole(self, match: Match) -> bool:
        """Whether this cannot be a piece of a longer line."""
        longest = match.id_size == self.id_sizes[-1] if match.id_size else self._has_all_data(match)
        return match.evident or bool(self.form.header) or longest

    def _has_all_data(self, match: Match) -> bool:
        return len(match.read.data or b"") == max(self.form.data_sizes, default=MAX_DATA_BYTES)

    def _line(self, id_size: int, has_address: bool) -> bytes:
        form = self.form
        fields = [b"(?P<id>%s)" % self._bytes(id_size)] if id_size else []
        if "data" in form.fields:
            sizes = sorted(form.data_sizes, reverse=True)
            any_size = b"%s{1,%d}" % (self._bytes(1), MAX_DATA_BYTES)
            any_size += b"?" if form.end else b""
            fields.append(b"(?P<data>%s)" % (b"|".join(map(self._bytes, sizes)) or any_size))
        header = re.escape(form.header)
        if has_address:
            address = self._address() + self._separator + b"?"
            header = b"(?:%s|%s)" % (address + header, header + address)
        body = self._separator.join(fields) + self._tail(id_size)
        return header + body + self._separator + b"?" + mark_pattern(form.end)

    def _bytes(self, count: int) -> bytes:
        return b"(?:[0-9A-F]{%d})" % (2 * count) if self.form.text else b"(?:.{%d})" % count

    def _address(self) -> bytes:
        """As two digits or as one byte; the manuals do not say which a text line has."""
        address = self._hints.address
        if address is None or address == BROADCAST:
            return b"(?:[0-9A-F]{2}|[^0-9A-F])" if self.form.text else b"."
        as_byte = re.escape(bytes([address]))
        return b"(?:%02X|%s)" % (address, as_byte) if self.form.text else as_byte

    def _tail(self, id_size: int) -> bytes:
        form = self.form
        tail = {name: sizes for name, sizes in _TAIL.items() if name in form.fields}
        fields = [
            self._separator + b"(?P<%s>%s)" % (name.encode(), self._tail_field(name, size))
            for name, (size, _) in tail.items()
        ]
        # An unexpected form must not cost the id, wherever the id's end can still be told.
        told = form.separator or len(self.id_sizes) == 1 or id_size == 8
        if not (tail and form.text and form.end and told):
            return b"".join(fields)
        most = sum(characters + len(form.separator) for _, characters in tail.values())
        other = b"(?:(?!%s).){0,%d}" % (mark_pattern(form.end), most)
        return b"(?:%s|%s(?P<other>%s))" % (b"".join(fields), self._separator, other)

    def _tail_field(self, name: str, size: int) -> bytes:
        if self.form.text and self.form.separator and self.form.end:
            return b"[0-9A-F]{1,2}" if name == "antenna" else b"[0-9A-F:.]{1,%d}" % _TAIL[name][1]
        return self._bytes(size)

    def _read(self, sent_id: bytes, fields: dict[str, bytes | None]) -> Read | None:
        read = self._ids.read(sent_id, self._value(fields.get("data")))
        if read is None:
            return None
        if fields.get("other") is not None and not self.form.separator:
            return read if len(self.id_sizes) == 1 or read.protocol == "iso15693" else None
        if antenna := fields.get("antenna"):
            read.antennas = self._antennas(int(antenna, 16) if self.form.text else antenna[0])
        return read

    def _value(self, field: bytes | None) -> bytes:
        return bytes.fromhex(field.decode()) if field and self.form.text else bytes(field or b"")

    def _antennas(self, value: int) -> tuple[Antenna, ...]:
        if self._hints.antenna_as_bits:
            return antennas_of(value)
        return (Antenna(value),) if 1 <= value <= 8 else ()
