"""Records of text, as SmartRead sends them or puts them in the FIFO. The user tells their form."""

import re
from contextlib import suppress
from dataclasses import dataclass

from adapters.interface.errors import DecodeError
from adapters.interface.reports import Read
from adapters.scemtec.protocol.debris import may_be_record
from adapters.scemtec.protocol.families import FAMILIES, ISO15693

MAX_RECORD_BYTES = 256

_TEXT = re.compile(rb"[\x02\t -~]*")
_ID = re.compile(rb"((?:[0-9A-Fa-f]{2})+)(?:[\t ,;|]|\Z)")
_LINE_END = re.compile(rb"[\r\n]+")


@dataclass(frozen=True)
class RecordFormat:
    end: bytes = b"\r\n"
    id_start: int = 0
    id_length: int | None = None
    id_reversed: bool = False
    protocol: str = "unknown"

    @property
    def shows_a_cut(self) -> bool:
        """Whether a record that lacks its beginning fails to decode."""
        return self.id_length is not None or self.protocol == ISO15693.name

    def split(self, data: bytes) -> tuple[list[bytes], bytes]:
        """The whole records, and the beginning of the next."""
        *records, rest = (
            _LINE_END.split(data) if _LINE_END.fullmatch(self.end) else data.split(self.end)
        )
        return [record for record in records if record], rest

    def decode(self, record: bytes) -> Read:
        if len(record) > MAX_RECORD_BYTES:
            raise DecodeError(f"no record end within {MAX_RECORD_BYTES} bytes; check record_end")
        if not _TEXT.fullmatch(record):
            raise DecodeError("the record has bytes that are not text")
        found = _ID.match(record[self.id_start :][: self.id_length])
        if not found or self.id_length not in (None, len(found[1])):
            raise DecodeError("the record has no id where id_start and id_length say")
        tag_id = bytes.fromhex(found[1].decode())[:: -1 if self.id_reversed else 1]
        if self.protocol == ISO15693.name and (len(tag_id) != 8 or tag_id[0] != 0xE0):
            raise DecodeError("the id is not 8 bytes with E0 first; check id_reversed")
        if self.protocol == "iso14443a":
            family = FAMILIES[self.protocol]
            if 2 * len(tag_id) not in (family.widths or ()):
                raise DecodeError("the id is not 4, 7 or 10 bytes, nor padded to 8")
            tag_id = family.tag_id(tag_id.hex())
        return Read(tag_id, self.protocol)


class Lines:
    """Finds the records in a stream that has no checksum, and counts those that are damaged."""

    def __init__(self, record_format: RecordFormat) -> None:
        self.damaged = 0
        # Those of them that may have held a read, but for a first one that we came too late for.
        self.lost = 0
        self._format = record_format
        self._rest = b""
        self._joining = False
        # The lengths of the last good record, and of a beginning that was given up since.
        self._usual_bytes = self._given_up_bytes = 0

    @property
    def begun(self) -> bool:
        return bool(self._rest)

    def joined_midway(self) -> None:
        """The record that comes next may lack its beginning."""
        self._joining = True

    def break_off(self) -> None:
        """The record that has begun will get no end."""
        if self._rest:
            self._count(self._rest)
        self._given_up_bytes += len(self._rest)
        self._rest, self._joining = b"", False

    def drop_noise(self) -> None:
        """Between two lines: what is held, unless it is text, must not spoil the next one."""
        if not _TEXT.fullmatch(self._rest):
            self.break_off()

    def feed(self, data: bytes) -> list[Read]:
        records, rest = self._format.split(self._rest + data)
        reads = [read for record in records if (read := self._take(record))]
        self._joining &= len(rest) == len(self._rest) + len(data)
        if len(rest) > 4 * MAX_RECORD_BYTES:
            # What is kept of an endless record is still too long to pass for one.
            rest = rest[-2 * MAX_RECORD_BYTES :]
            self.lost += 1
        self._rest = rest
        return reads

    def _take(self, record: bytes) -> Read | None:
        # After a stall, the end of what was given up may come after all.
        late_end = 0 < self._usual_bytes - len(record) <= self._given_up_bytes
        read = None
        if not late_end and (self._format.shows_a_cut or not self._joining):
            with suppress(DecodeError):
                read = self._format.decode(record)
                self._usual_bytes = len(record)
        if read is None:
            self._count(record)
        self._joining, self._given_up_bytes = False, 0
        return read

    def _count(self, damaged: bytes) -> None:
        self.damaged += 1
        self.lost += not self._joining and may_be_record(damaged)
