"""Finds the passwords and keys on a link to a Scemtec reader.

A whole frame is judged by its fields. Other bytes are shown, unless they may be a damaged echo of a
secret request, or a damaged reply with a secret. The checksum is too weak to prove that such a
reply has ended, so that lasts until the reader has answered a later request of another function.
"""

import re

from adapters.interface.traffic import Part
from adapters.scemtec.protocol import codes
from adapters.scemtec.protocol.frames import ACK, NAK, Frame, Kind
from adapters.scemtec.settings import ScemtecSettings
from adapters.scemtec.traffic import fields
from adapters.scemtec.traffic.cutting import HEAD_BYTES, Cutter, Piece, sends_text

_HEAD = re.compile(rb"\x02([0-9A-Fa-f]{4})")
# It is answered by whatever function is in the command buffer.
_TRIGGER = "1022"


class ScemtecConcealer:
    def __init__(self, settings: ScemtecSettings) -> None:
        self._settings = settings
        self._text = sends_text(settings)
        self._cutter = Cutter(among_text=self._text)
        self._held = bytearray()
        self._sent = self._request = Frame("")
        # The function of each secret exchange that may not be over.
        self._open: set[str] = set()
        # The end of the bytes since the last frame, and whether they have begun a secret one.
        self._tail, self._begun = b"", False
        # Whether AutoExec sends secrets.
        self._unasked = False

    def sent(self, data: bytes) -> list[Part]:
        cutter, parts = Cutter(among_text=False), []
        for size, frame in cutter.feed(data) + cutter.rest():
            if frame is None:
                parts.append(Part(size, () if data == ACK else range(size)))
                self._open.update(() if data == ACK else ("",))
                continue
            parts.append(part := self._part(size, frame, None))
            self._sent, self._request = frame, (request := fields.unwrapped(frame))
            self._cutter.parser.claimed = request.function
            secret = fields.reply_is_secret(request.function, request.data, self._settings)
            if part.withheld or secret or request.function in (codes.COMMAND_BUFFER, _TRIGGER):
                self._open.add(request.function)
        return parts

    def received(self, data: bytes) -> list[Part]:
        self._held += data
        parts = list(map(self._judge, self._cutter.feed(data)))
        ended = self._held.endswith(self._settings.record_end) and self._text
        return parts + self.settle() if ended and not self._cutter.parser.held_bytes else parts

    def settle(self) -> list[Part]:
        return list(map(self._judge, self._cutter.rest()))

    def _judge(self, piece: Piece) -> Part:
        size, frame = piece
        raw = bytes(self._held[:size])
        del self._held[:size]
        if frame is None:
            return Part(size, range(size) if self._may_be_secret(raw) else ())
        self._tail, self._begun = b"", False
        if frame.kind is Kind.REQUEST:
            # Unless it is our echo, it may be a reply with a wrong bit.
            unknown = frame != self._sent and fields.may_hold_secret(frame.function, self._settings)
            return self._part(size, frame, None, all_data=unknown)
        answers = frame.function == self._request.function
        late = frame.function in self._open
        part = self._part(size, frame, self._request.data if answers and not late else None)
        self._unasked |= bool(part.withheld) and not (late or _TRIGGER in self._open)
        if answers and not late:
            self._open.clear()
        return part

    def _may_be_secret(self, raw: bytes) -> bool:
        joined, settings = self._tail + raw, self._settings
        self._tail = joined[1 - HEAD_BYTES :]
        heads = () if self._text else _HEAD.findall(joined)
        self._begun |= any(
            fields.may_hold_secret(each.decode().upper(), settings) for each in heads
        )
        return raw not in (ACK, NAK) and bool(self._open or self._begun or self._unasked)

    def _part(self, size: int, frame: Frame, asked: str | None, *, all_data: bool = False) -> Part:
        if not fields.may_hold_secret(frame.function, self._settings):
            secret = fields.reply_is_secret(frame.function, asked, self._settings)
            if frame.kind is Kind.REQUEST or not secret:
                return Part(size, (), fields.title(frame))
        secrets = fields.describe(frame, asked, self._settings).secrets
        start = size - 2 - len(frame.data)
        places = {start + at for at in (range(len(frame.data)) if all_data else secrets)}
        return Part(size, places | {size - 1} if places else (), fields.title(frame))
