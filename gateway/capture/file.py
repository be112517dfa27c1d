"""A capture as text: writing its lines, and reading them back. docs/reference/capture.md."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

from adapters.interface.traffic import EARLIER, Chunk
from gateway.logs import printable

FIRST_LINE = "rfid-gateway capture 1"
WITHHELD = "xx"

_FIRST = re.compile(r"rfid-gateway capture (\d{1,9})")
_BYTES = r"(?P<mark>[<>]) +(?P<hex>[0-9A-Fa-fx ]+)"
_TIME = r"(?P<at>\d{1,9}\.\d{1,9}) +"
_LINES = {
    "bytes": re.compile(rf"(?:earlier|{_TIME}(?P<link>[1-9]\d{{0,8}})) +{_BYTES}"),
    "link": re.compile(rf"{_TIME}(?P<link>[1-9]\d{{0,8}}) +(?P<text>(?:open|closed)\b.*)"),
    "note": re.compile(rf"{_TIME}(?P<text>(?:note|end|cut)\b.*)"),
    "key": re.compile(r"key +(?P<name>\w+) *= *(?P<value>.+)"),
    "checkpoint": re.compile(r"checkpoint +(?P<hex>[0-9A-Fa-f]+)"),
    "fact": re.compile(r"(?P<name>version|reader|began) +(?P<value>.*)"),
}


class InputError(Exception):
    """The input cannot be explained. The message says why."""


@dataclass(frozen=True)
class Note:
    """Something that happened, other than bytes."""

    line: int
    at: float | None
    text: str


@dataclass
class Contents:
    """Of a capture, or of pasted hex."""

    chunks: list[Chunk] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    keys: dict[str, Any] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    checkpoint: bytes = b""
    pasted: bool = False
    warnings: list[str] = field(default_factory=list)


def as_hex(chunk: Chunk) -> str:
    pairs = chunk.data.hex(" ").upper()
    if not chunk.withheld:
        return pairs
    return " ".join(
        WITHHELD if at in chunk.withheld else each for at, each in enumerate(pairs.split())
    )


def from_hex(text: str) -> tuple[bytes, frozenset[int]]:
    """The bytes, and the places of those that are left out. Raises ValueError."""
    digits = "".join(text.split())
    withheld = (
        frozenset(at for at in range(len(digits) // 2) if digits[2 * at] == "x")
        if "x" in digits
        else frozenset()
    )
    return bytes.fromhex(digits.replace(WITHHELD, "00")), withheld


def key_line(name: str, value: object) -> str:
    return f"key {name} = {json.dumps(value, default=_text)}"


def bytes_line(chunk: Chunk) -> str:
    where = "earlier" if chunk.link == EARLIER else f"{chunk.at:.4f} {chunk.link}"
    return f"{where} {'>' if chunk.sent else '<'} {as_hex(chunk)}"


def text_line(at: float, *words: object) -> str:
    return printable(" ".join([f"{at:.4f}", *map(str, words)]))


def _text(value: bytes) -> str:
    return value.decode("latin-1")


def parse(lines: list[str]) -> Contents | None:
    """None unless the lines hold a capture. What stands before and behind it is passed over."""
    found = ((number, _FIRST.fullmatch(line.strip())) for number, line in enumerate(lines, 1))
    first, match = next(((number, match) for number, match in found if match), (0, None))
    if match is None:
        return None
    if match[0] != FIRST_LINE:
        raise InputError(f"this capture has format {match[1]}; it needs a newer rfid-gateway")
    contents = Contents()
    for number, line in enumerate(map(str.strip, lines[first:]), first + 1):
        try:
            if line and not line.startswith(("#", "```")) and _take(contents, number, line):
                return contents
        except (ValueError, RecursionError):
            if any(map(str.strip, lines[number:])):
                raise InputError(f"line {number} is no line of a capture: {line[:60]!a}") from None
    contents.warnings.append("the capture has no last line, so it was cut short or not saved whole")
    return contents


def _take(contents: Contents, number: int, line: str) -> bool:
    """Returns whether it is the last line."""
    matches = ((kind, pattern.fullmatch(line)) for kind, pattern in _LINES.items())
    kind, match = next(((kind, match) for kind, match in matches if match), ("", None))
    if match is None:
        raise ValueError
    if kind == "bytes":
        data, withheld = from_hex(match["hex"])
        link, at = int(match["link"] or EARLIER), float(match["at"]) if match["at"] else None
        contents.chunks.append(Chunk(data, match["mark"] == ">", link, at, withheld, number))
    elif kind == "link":
        link, at = int(match["link"]), float(match["at"])
        contents.notes.append(Note(number, at, f"link {link} {match['text']}"))
        if match["text"].startswith("closed"):
            contents.chunks.append(Chunk(b"", False, link, at, line=number))
    elif kind == "note":
        contents.notes.append(Note(number, float(match["at"]), match["text"]))
        if match["text"].startswith("cut"):
            contents.warnings.append(f"the capture was {match['text']}")
        return not match["text"].startswith("note")
    elif kind == "key":
        contents.keys[match["name"]] = json.loads(match["value"])
    elif kind == "checkpoint":
        contents.checkpoint = bytes.fromhex(match["hex"])
    else:
        contents.facts[match["name"]] = match["value"]
    return False
