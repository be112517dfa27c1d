"""Finds the passwords and keys on a link to FEIG readers.

A whole frame is judged by its fields. Other bytes are shown, unless they may be a damaged echo of a
secret request, or a damaged reply with a secret. That may be so from such a request until the
reader has answered it or a later one, since it answers in order.
"""

import re

from adapters.feig.protocol import codes, records, status, tag_commands
from adapters.feig.protocol.frames import BROADCAST, Frame
from adapters.feig.session import answers
from adapters.feig.settings import FeigSettings
from adapters.feig.traffic import commands, tag_fields
from adapters.feig.traffic.cutting import Cutter, Piece, head_bytes
from adapters.interface.traffic import Part

# No frame with a secret is all text, so a scan line need not wait for a pause.
_LINES = re.compile(rb"[\t -~\r\n]{8,}[\r\n]")
# Their replies are a status alone, so any more makes a request, which may be another host's.
_WITHOUT_DATA = (codes.LOGIN, codes.WRITE_MIFARE_KEY, codes.WRITE_AES_KEY)
_CFG11 = b"\x0b"


class FeigConcealer:
    def __init__(self, settings: FeigSettings) -> None:
        self._settings = settings
        self._password = bytes.fromhex(
            settings.password.get_secret_value() if settings.password else ""
        )
        self._cutter = Cutter(requests=True)
        # The last request, and whether it has had its reply.
        self._request: Frame | None = None
        self._answered = False
        # The address and command of each secret exchange that may not be over.
        self._open: set[tuple[int, int]] = set()
        # Whether CFG11 has the reader send the reserved bank of each EPC tag.
        self._reads_passwords = False

    def sent(self, data: bytes) -> list[Part]:
        cutter, parts = Cutter(requests=True), []
        for size, frame in cutter.feed(data) + cutter.end():
            if frame is None:
                self._open.add((BROADCAST, -1))
                parts.append(Part(size, range(size)))
                continue
            parts.append(part := _part(size, frame, self._secrets(frame, None), frame.payload))
            self._request, self._answered = frame, False
            if part.withheld or _asks_for_secret(frame):
                self._open.add((frame.address, frame.command))
        return parts

    def received(self, data: bytes) -> list[Part]:
        parts = list(map(self._judge, self._cutter.feed(data)))
        return parts + self.settle() if _LINES.fullmatch(self._cutter.held[-64:]) else parts

    def settle(self) -> list[Part]:
        return list(map(self._judge, self._cutter.end()))

    def _judge(self, piece: Piece) -> Part:
        size, frame = piece
        if frame is None:
            return Part(size, range(size) if self._open or self._reads_passwords else ())
        request = self._request
        if frame == request or (frame.command in _WITHOUT_DATA and frame.data):
            return _part(size, frame, self._secrets(frame, None), frame.payload)
        if not (request and not self._answered and answers(request, frame)):
            return _part(size, frame, self._secrets(frame, b""), b"")
        # It may be the late reply to an earlier request of this kind, or a neighbour's.
        doubtful = not _asks_for_secret(request) and (request.address, frame.command) in self._open
        secrets = self._secrets(frame, b"" if doubtful else request.payload)
        self._answered = True
        self._open = {each for each in self._open if each[0] not in (request.address, BROADCAST)}
        if request.payload == _CFG11 and frame.command == codes.READ_CONFIGURATION:
            self._note_cfg11(frame.data)
        return _part(size, frame, secrets, request.payload)

    def _secrets(self, frame: Frame, request: bytes | None) -> set[int]:
        data = set(range(1, len(frame.payload)))
        if request is not None and frame.command == codes.READ_BUFFER:
            return data if self._reads_passwords and len(frame.data) > 4 else set()
        _, command = commands.command_of(
            frame.command, frame.payload if request is None else request
        )
        if command.open:
            return set()
        secrets = commands.describe(frame, request, self._settings).secrets
        if request is not None and frame.status not in status.MEANINGS:
            return {0, *data}  # It is no reply, but another host's request.
        if any(self._password) and frame.data.startswith(self._password):
            secrets.update(range(1, 1 + len(self._password)))
        return secrets

    def _note_cfg11(self, block: bytes) -> None:
        if len(block) == commands.BLOCK_BYTES and self._settings.family != "cpr":
            self._reads_passwords = bool(block[0] & records.DATA) and not block[3] & 0x03


def _asks_for_secret(request: Frame) -> bool:
    if request.command == codes.READ_CONFIGURATION:
        return commands.block_is_secret(request.payload)
    if request.command == codes.TAG_COMMAND and request.status == tag_commands.READ_BLOCKS:
        place = tag_fields.place_of(request.payload)
        return place is None or place.may_read_secret
    return commands.command_of(request.command, request.payload)[1].reply is commands.SECRET_DATA


def _part(size: int, frame: Frame, secrets: set[int], request: bytes) -> Part:
    head = head_bytes(frame)
    withheld = {*(head + at for at in secrets), size - 2, size - 1} if secrets else ()
    label, command = commands.command_of(frame.command, request)
    return Part(size, withheld, f"{label} {command.name}")
