"""Bytes out of text, as people paste it from a forum, a log window, a dump or source code.

Each line is taken in the first notation that fits it. Lines without bytes are passed over, and
named. A slip within a run of bytes is refused, since it would pass for a fault on the line.
"""

import re
from collections.abc import Iterator
from itertools import groupby

from adapters.interface.traffic import Chunk
from gateway.capture.file import Contents, InputError, from_hex
from gateway.capture.notations import HexDump, with_control_names, with_escapes

# Among words, fewer bytes than this are more likely numbers.
MIN_BYTES_AMONG_WORDS = 4
MAX_NAMED_LINES = 10

_OUR_LOG = re.compile(r'\bbytes(?:=|": ?")((?:[0-9A-Fx]{2} ?)+)')
_OUR_OTHER_RECORDS = re.compile(r'\btag_ids(?:=|":)|^\{.*"level": ?"')
# A time of day, with the date in front. Hex with colons goes on in a way that a time does not.
_TIME = re.compile(
    r"(?<![\w:.-])(?:\d{1,4}[/.-]\d\d?[/.-]\d{2,4},?[ T_]{1,3}|[A-Z][a-z]{2} {1,2}\d\d? )?"
    r"([01]?\d|2[0-3]):([0-5]\d):([0-5]\d)(?:[.,](\d{1,9})|:(\d{3}))?(?:Z|[+-]\d\d:?\d\d)?"
    r"(?: ?[AP]M\b)?(?!\w|:[0-9A-Fa-f]{2})"
)
# A time in seconds, and a count or number that labels the line.
_LABEL = re.compile(
    r"(?<![\w.])\d{1,10}\.\d{3,9}(?![\w.])|(?<![\w.])\d{1,3}(?:\.\d{1,3}){3}(?::\d+)?(?![\w.])"
    r"|(?<![\w:\])])\d{1,5}(?::|\.|\):?|\]:?)(?=\s{1,9}(?:0x)?\w)(?!\s+\w\w[:.])"
    r"|\b\d{1,5} ?(?i:bytes?|ms)\b|\b(?i:len|length|size|count) ?[=:]? ?\d{1,5}\b"
    r"|\w{1,40}\[\d{0,5}\]"
)
_SENT = re.compile(r"(?i)^\s*>\s|>>|[-=]>|→|\b(?:tx|sen[dt]|sending|write|request|req)\b")
_RECEIVED = re.compile(r"(?i)^\s*<\s|<<|<[-=]|←|\b(?:rx|recv|receiv\w*|response|reply|answer)\b")
_CAST = re.compile(r"\((?:byte|char|uint8_t)\)|\bChr\$?(?=\()|&(?:nbsp|gt|lt);")
_WORDS = re.compile(r"[^\s\ufeff\u200b$#%,;:=<>|/*\[\]{}()'\"“”‘’`_.-]+")  # noqa: RUF001
_HEX = re.compile(r"(?:0[xX]|&[hH])?((?:[0-9A-Fa-f]|xx)+?)(?:[hH]|[uU]8?)?")
# Decimal bytes, of which Java prints those above 127 as negative.
_DECIMAL = r"-?(?:0|[1-9]\d{0,2})(?![\w.])"
_DECIMALS = re.compile(rf"(?<![\w.-]){_DECIMAL}(?:(?:, ?| ){_DECIMAL})+")
_SLIP = re.compile(r"(?:0[xX])?(?=.*\d)\w{2,3}|\w?[OIl]\w?")


def parse(lines: list[str]) -> Contents:
    contents, dump, passed_over = Contents(pasted=True), HexDump(), []
    # A line without bytes may say which way the next ones go, and when.
    sent, at, first_at = None, None, None
    for number, line in enumerate(lines, 1):
        try:
            if (data := dump.row(line)) is not None:
                contents.chunks += [Chunk(data, sent, at=at, line=number)] if data else []
                continue
            time_s, rest = _without_time(line)
            first_at = time_s if first_at is None else first_at
            at = None if time_s is None or first_at is None else (time_s - first_at) % 86_400
            data, withheld = _bytes_of(line, rest)
        except ValueError as error:
            raise InputError(f"line {number}: {error}") from None
        marked = _direction(rest)
        if data:
            way = sent if marked is None else marked
            contents.chunks.append(Chunk(data, way, at=at, withheld=withheld, line=number))
        elif marked is None and _WORDS.search(line):
            passed_over.append(number)
        sent = None if data else marked
    if not contents.chunks:
        raise InputError("there are no bytes in it; give a capture, or hex such as 02 00 07 FF 65")
    if passed_over:
        named = ", ".join(map(str, passed_over[:MAX_NAMED_LINES]))
        more = len(passed_over) - MAX_NAMED_LINES
        contents.warnings.append(
            f"passed over, since no bytes were found: line {named}"
            + f" and {more:,} more" * (more > 0)
        )
    return contents


def _direction(text: str) -> bool | None:
    if _OUR_LOG.search(text):
        return "received" not in text
    sent, received = _SENT.search(text), _RECEIVED.search(text)
    if sent and received:
        return sent.start() < received.start()
    return bool(sent) if sent or received else None


def _without_time(line: str) -> tuple[float | None, str]:
    if not (found := _TIME.search(line)):
        return None, line
    hour, minute, second = map(int, found.groups()[:3])
    seconds = (hour * 60 + minute) * 60 + second + float(f"0.{found[4] or found[5] or 0}")
    return seconds, f"{line[: found.start()]} {line[found.end() :]}"


def _bytes_of(line: str, without_time: str) -> tuple[bytes, frozenset[int]]:
    if found := _OUR_LOG.search(line):
        return from_hex(found[1])
    if _OUR_OTHER_RECORDS.search(line):
        return b"", frozenset()
    if data := with_control_names(without_time) or with_escapes(without_time):
        return data, frozenset()
    text = _DECIMALS.sub(_signed_as_hex, _LABEL.sub(" ", _CAST.sub(" ", without_time)))
    return from_hex("".join(_runs(_WORDS.findall(text))))


def _signed_as_hex(found: re.Match[str]) -> str:
    numbers = [int(each) for each in re.split(", ?| ", found[0])]
    if min(numbers[1:]) >= 0 or len(numbers) < MIN_BYTES_AMONG_WORDS:
        return found[0]
    if not all(-128 <= each < 256 for each in numbers):
        raise ValueError("a list of signed bytes has a number below -128 or above 255")
    return bytes(each % 256 for each in numbers).hex(" ").upper()


def _runs(words: list[str]) -> Iterator[str]:
    """The hex digits of each run of words that are bytes."""
    groups = [
        (is_hex, list(run))
        for is_hex, run in groupby(words, lambda each: bool(_HEX.fullmatch(each)))
    ]
    for index, (is_hex, run) in enumerate(groups):
        if not is_hex:
            around = sum(len(each) for _, each in groups[max(0, index - 1) : index + 2]) - 1
            within = 0 < index < len(groups) - 1 and around >= MIN_BYTES_AMONG_WORDS
            if within and len(run) == 1 and _SLIP.fullmatch(run[0]):
                raise ValueError(f"{run[0]!a} stands among bytes, and is no hex")
            continue
        alone = len(groups) == 1
        digits = list(map(_digits, run if alone else _trimmed(run)))
        if alone or sum(max(2, len(each)) for each in digits) >= 2 * MIN_BYTES_AMONG_WORDS:
            yield _as_bytes(digits)


def _digits(word: str) -> str:
    found = _HEX.fullmatch(word)
    return found[1] if found else ""


def _trimmed(run: list[str]) -> list[str]:
    """Words such as "a", "be" and "added" are hex too."""
    shouts = any(re.search("[A-F]", each) for each in run)

    def is_word(text: str) -> bool:
        return text.isalpha() and text != "xx" and not text.isupper() and (shouts or len(text) != 2)

    kept = [index for index, each in enumerate(run) if not is_word(each)]
    return run[kept[0] : kept[-1] + 1] if kept else []


def _as_bytes(words: list[str]) -> str:
    lengths = {len(each) for each in words}
    if max(lengths) == 3 and all(each.isdigit() and int(each) < 256 for each in words):
        return bytes(map(int, words)).hex()  # As programs print a list of bytes.
    if odd := next((each for each in words if len(each) % 2 and len(each) > 1), None):
        raise ValueError(f"{odd[:40]!a} has an odd number of hex digits; is one missing?")
    return "".join(each.zfill(2) for each in words)
