"""What bytes may have been that made no frame, or no record of text."""

import re

from adapters.scemtec.protocol.records import LAYOUTS

# The shortest id has 8 digits. Its frame adds a function number and 4 bytes, and may have lost one.
MIN_ID_DIGITS = 8
MIN_FRAME_DIGITS = 11
MIN_FRAME_BYTES = 15

_DIGIT = re.compile(rb"[0-9A-Fa-f]")
_CHECKSUM = re.compile(rb"\x03.", re.DOTALL)
_LINE = re.compile(rb"[0-9A-Fa-f]{8}[\t -~]{0,256}[\r\n]")
_UNFINISHED = re.compile(rb"\x02([0-9A-F]{4})[^\x03]*\Z")
# Of a system or periphery function: its version text, or a few digits.
_SYSTEM_REPLY = re.compile(rb"(?s)\x02(1001[^\x02\x03]{0,80}|[12]\w{3}[^\x02\x03]{0,12})\x03.?")
_HIDDEN = {f"2{function[1:]}".encode() for function in LAYOUTS}


def has_line(piece: bytes) -> bool:
    """Whether it looks like SmartRead's output."""
    return bool(_LINE.search(piece))


def may_be_tag_reply(piece: bytes) -> bool:
    piece = _without_system_replies(piece)
    if (cut := _UNFINISHED.search(piece)) and cut[1].decode() in LAYOUTS:
        return True
    digits = _DIGIT.findall(_CHECKSUM.sub(b"", piece))
    return len(piece) >= MIN_FRAME_BYTES or len(digits) >= MIN_FRAME_DIGITS


def may_be_record(piece: bytes) -> bool:
    """A few bytes that are no text are noise."""
    piece = _without_system_replies(piece)
    return len(piece) >= MIN_ID_DIGITS or bool(re.fullmatch(rb"\x02?[\t -~]+", piece))


def _without_system_replies(piece: bytes) -> bytes:
    """One wrong bit turns a tag function's 6 into a 2, so those numbers stay."""
    return _SYSTEM_REPLY.sub(lambda found: found[0] * (found[1][:4] in _HIDDEN), piece)
