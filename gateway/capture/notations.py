"""Ways to write bytes other than plain hex: dumps, names of control characters, and escapes."""

import re

# A row of stars in a dump stands for at most this many bytes.
MAX_REPEATED_BYTES = 4096

_CONTROLS = {"NUL": 0, "SOH": 1, "STX": 2, "ETX": 3, "EOT": 4, "ENQ": 5, "ACK": 6, "BEL": 7}
_CONTROLS |= {"BS": 8, "HT": 9, "TAB": 9, "LF": 10, "VT": 11, "FF": 12, "CR": 13, "SO": 14}
_CONTROLS |= {"SI": 15, "DLE": 16, "DC1": 17, "DC2": 18, "DC3": 19, "DC4": 20, "NAK": 21}
_CONTROLS |= {"SYN": 22, "ETB": 23, "CAN": 24, "EM": 25, "SUB": 26, "ESC": 27, "FS": 28}
_CONTROLS |= {"GS": 29, "RS": 30, "US": 31, "DEL": 127}
# Unicode's pictures of the control characters.
_PICTURES = {0x2400 + code: code for code in range(32)}
# These show that a line is in this notation.
_FRAMING = re.compile(
    r"[<\[{(](?:STX|ETX|ACK|NAK|SYN|ESC|CR|LF)[>\]})]|\bSTX ?\"|[\x02\x06\x16]", re.I
)
_NAMED = re.compile(r" ?[<\[{(](?:0x)?([A-Z]{2,3}|DC\d|[0-9A-F]{2})[>\]})] ?", re.I)
# As the manual writes a frame: STX "6C20" <s> ETX {05}.
_BARE = re.compile(r"(?<![<\[{(])\b(STX|ETX|ACK|NAK|SYN)\b")
_QUOTED_OR_SINGLE = re.compile(r' ?(?:"([^"]{0,4096})"|<(\w)>) ?')
_CHECKSUM = re.compile(r"\x03 ?(?:0x)?([0-9A-F]{2})h?(?=\s|$)", re.I)

_STRINGS = re.compile(r"""'((?:[^'\\]|\\.)*+)'|"((?:[^"\\]|\\.)*+)\"""")
_ESCAPE = re.compile(r"\\(?:x([0-9A-Fa-f]{2})|u00([0-9A-Fa-f]{2})|(.))")
_ESCAPED = {"r": "\r", "n": "\n", "t": "\t", "0": "\0"}

_ROW = re.compile(r"(\s{0,16})(?:0x)?([0-9A-Fa-f]{4,8})(?:(:)\s{1,3}|\s{1,3}|$)")
_PAIRS = re.compile(r"(?:[0-9A-Fa-f]{2}(?:[ -]|$)){1,8}")
_QUADS = re.compile(r"(?:[0-9A-Fa-f]{4}(?: |$))+(?:[0-9A-Fa-f]{2}(?: |$))?")


def with_control_names(line: str) -> bytes:
    """Such as `<ACK><STX>6C210000<ETX><71>`. Empty if the line is not of this kind."""
    line = line.translate(_PICTURES)
    if not _FRAMING.search(line):
        return b""
    if _BARE.search(line) and '"' in line:
        line = _BARE.sub(r"<\1>", line)
        line = _QUOTED_OR_SINGLE.sub(lambda found: found[1] or found[2] or "", line)
    first = _FRAMING.search(line)
    # A frame begins with a control character, and a line of text with its first word.
    ends_text = first and first[0][1:-1].upper() in ("CR", "LF")
    start = (
        0
        if not first
        else line.rfind(" ", 0, max(0, first.start() - 1)) + 1
        if ends_text
        else first.start()
    )
    text = _NAMED.sub(_control, _CHECKSUM.sub(_checksum, _NAMED.sub(_etx, line[start:].rstrip())))
    # Whatever follows the last checksum is a remark.
    end = text.rfind("\x03", 0, len(text) - 1)
    ends = end >= 0 and text[end + 2 : end + 3] == " "
    return _latin_1(text[: end + 2] if ends else text)


def _etx(found: re.Match[str]) -> str:
    return "\x03" if found[1].upper() == "ETX" else found[0]


def _checksum(found: re.Match[str]) -> str:
    return f"\x03<0x{found[1]}>" + " " * (found.end() < len(found.string))


def _control(found: re.Match[str]) -> str:
    name = found[1].upper()
    if re.fullmatch("[0-9A-F]{2}", name) and (name != "FF" or "0x" in found[0]):
        character = chr(int(name, 16))
    else:
        character = chr(_CONTROLS[name]) if name in _CONTROLS else found[0]
    is_checksum = found.string[found.start() - 1 : found.start()] == "\x03"
    return character + " " * (is_checksum and found[0].endswith(" ") and _remark_follows(found))


def _remark_follows(found: re.Match[str]) -> bool:
    return not _FRAMING.match(found.string, found.end())


def with_escapes(line: str) -> bytes:
    r"""Such as `b'\x02\x00\t\xff'`, or `\x02 \x00`. Empty if the line is not of this kind."""
    if (start := line.find("\\x")) < 0 and (start := line.find("\\u00")) < 0:
        return b""
    quote = min((at for at in map(line.find, "'\"") if 0 <= at < start), default=None)
    strings = []
    while quote is not None and (found := _STRINGS.match(line, quote)):
        strings.append(found[1] or found[2] or "")
        following = re.compile(r"""\s*\+?\s*b?(?=['"])""").match(line, found.end())
        quote = following.end() if following else None
    text = "".join(strings)
    if "\\" not in text:
        words = re.sub(r"[\s,]{1,9}(?=\\x)", "", line[start:]).split()
        text = words[0].rstrip("'\",")
    return _latin_1(_ESCAPE.sub(_unescaped, text))


def _unescaped(found: re.Match[str]) -> str:
    if found[3] == "x":
        raise ValueError("\\x needs two hex digits")
    return (
        chr(int(digits, 16))
        if (digits := found[1] or found[2])
        else _ESCAPED.get(found[3], found[3])
    )


def _latin_1(text: str) -> bytes:
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError as error:
        raise ValueError(f"{text[error.start]!a} is no byte") from None


class HexDump:
    """The rows of xxd, hexdump -C, od -tx1, tcpdump and Wireshark.

    A row begins with an offset, which is known by being zero, or the count of the bytes so far.
    """

    def __init__(self) -> None:
        # For each indent, since Wireshark counts the two directions apart.
        self._counts: dict[str, int] = {}
        self._last = b""
        self._repeats = False

    def row(self, line: str) -> bytes | None:
        """None if the line is no row."""
        if self._last and line.strip() == "*":
            self._repeats = True
            return b""
        if not (head := _ROW.match(line)):
            return None
        indent, digits, count = head[1], head[2], self._counts.get(head[1])
        octal = len(digits) == 7 and not digits.strip("01234567")
        offsets = [int(digits, 16), *([int(digits, 8)] if octal else [])]
        data, skipped = _row_bytes(line, head.end()), b""
        if self._repeats and count is not None:
            skipped, self._repeats = self._repeated(offsets[-1] - count), False
        elif not (count in offsets or (data and (head[3] or not offsets[0]))):
            return None
        elif count not in offsets:
            count = offsets[0]
        if len(digits) == 7 and _QUADS.match(line, head.end()):
            raise ValueError("plain hexdump and od swap the bytes in pairs; use hexdump -C or xxd")
        self._counts[indent], self._last = (count or 0) + len(skipped) + len(data), data
        return skipped + data

    def _repeated(self, size: int) -> bytes:
        if not 0 <= size <= MAX_REPEATED_BYTES:
            raise ValueError(f"a * may stand for {MAX_REPEATED_BYTES:,} bytes; use hexdump -Cv")
        return self._last * (size // len(self._last))


def _row_bytes(line: str, start: int) -> bytes:
    """Up to the column of text, which stands further off than the groups of eight do."""
    if quads := _QUADS.match(line, start):
        return bytes.fromhex(quads[0])
    data = b""
    while len(data) % 8 == 0 and (pairs := _PAIRS.match(line, start)):
        data += bytes.fromhex(pairs[0].replace("-", " "))
        start = pairs.end() + (line[pairs.end() : pairs.end() + 1] == " ")
    return data
