"""From a file as people save it to TOML's tables. No error quotes a line: it may hold a secret."""

import json
import re
import tomllib
import unicodedata
from contextlib import suppress
from itertools import dropwhile, takewhile
from pathlib import Path
from typing import Any

from gateway.settings.mistakes import ConfigError
from gateway.settings.nesting import NestingError, check_nesting

MAX_FILE_BYTES = 1024 * 1024
MAX_SYNTAX_MISTAKES = 10

# The look behind keeps a long run of CRs from being scanned once for each of them.
_LINE_END = re.compile(r"(?<!\r)\r*\n|\r")
_POSITION = re.compile(r" \(at (?:line (\d+), column (\d+)|end of document)\)$")
_TYPOGRAPHIC_QUOTES = re.compile("[\u2018-\u201f\u00ab\u00bb]")
# By the start of tomllib's message, which itself may quote the file.
_ADVICE = {
    "Cannot overwrite": "this key is already set in its table",
    "Duplicate": "this key is already set in its table",
    "Cannot": "this table is already there",
    "Invalid value": "a value is text in quotes, a number with no leading 0, true or false",
    "Expected newline": "there is more after the value; text needs quotes, and a comment a #",
    "Expected '='": "expected key = value",
    "Expected ']": "a table starts with a line such as [readers.gate]; names hold no spaces",
    "Unescaped": "text with a backslash needs 'single quotes'",
    "Invalid hex": "text with a backslash needs 'single quotes'",
    "Invalid statement": "expected key = value, a [table] or a # comment",
    "Unclosed": "a bracket is not closed, or a comma is missing",
}


def read_tables(path: Path) -> dict[str, Any]:
    return _parse(_LINE_END.split(decode(_read(path))))


def read_table(path: Path, name: str) -> dict[str, Any]:
    """Like `read_tables`, but bad lines in other tables leave this one readable."""
    lines = _LINE_END.split(decode(_read(path)))
    with suppress(ConfigError):
        return _parse(lines.copy())
    below = [*dropwhile(lambda line: not line.lstrip().startswith(f"[{name}]"), lines)]
    return _parse([*below[:1], *takewhile(lambda line: line.lstrip()[:1] != "[", below[1:])])


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise ConfigError("there is no such file; name one with --config") from None
    except IsADirectoryError:
        raise ConfigError("this is a folder; name the file in it") from None
    except OSError as error:
        raise ConfigError(f"the file cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise ConfigError("the file is larger than the limit of 1 MB")
    return data


def decode(data: bytes) -> str:
    """Bytes of a legacy code page become surrogates: harmless in a comment, refused in a value."""
    # JSON's way to tell UTF-8, -16 and -32 apart suits any text that starts with ASCII or a BOM.
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding, "surrogateescape" if "utf-8" in encoding else "strict")
    except UnicodeDecodeError:
        raise ConfigError("the file is not text, or is cut short; save it as UTF-8") from None


def _parse(lines: list[str]) -> dict[str, Any]:
    """tomllib stops at the first bad line, so take that out and go again to find the next."""
    mistakes: list[str] = []
    parsed_chars = 0
    while len(mistakes) < MAX_SYNTAX_MISTAKES and parsed_chars < MAX_FILE_BYTES:
        text = "\n".join(lines) + "\n"
        parsed_chars += len(text)
        try:
            check_nesting(text)
            tables = tomllib.loads(text)
        except NestingError as error:
            mistakes.append(f"line {error.line}: {error}")
            break
        except tomllib.TOMLDecodeError as error:
            number, column = _position(str(error), lines)
            line = lines[number - 1]
            mistakes.append(f"line {number}: {_explain(str(error), line, column)}")
            if not column or not (stand_in := _stand_in(line, number)):
                break
            lines[number - 1] = stand_in
        else:
            if not mistakes:
                return tables
            break
    raise ConfigError(*mistakes)


def _position(message: str, lines: list[str]) -> tuple[int, int]:
    """Line and column. The column is 0 if the parser ran off the end of the file."""
    if (match := _POSITION.search(message)) and match[1]:
        return int(match[1]), int(match[2])
    # Something was left open: most likely a quote on the last line that has an odd number of them.
    odd = [n for n, line in enumerate(lines, 1) if line.partition("#")[0].count("'") % 2]
    return (odd[-1] if odd else len(lines)), 0


def _stand_in(line: str, number: int) -> str | None:
    """What can replace a bad line without making later ones look wrong."""
    if line.lstrip().startswith("["):
        return f"[line-{number}]"
    spans_lines = line.count("[") != line.count("]") or '"""' in line or "'''" in line
    return "#" if "=" in line and not spans_lines else None


def _explain(message: str, line: str, column: int) -> str:
    if not column:
        return "a quote or bracket is not closed"
    char = line[column - 1 : column]
    if char and unicodedata.category(char) in ("Zs", "Cf") and char != " ":
        return f"column {column} has a no-break space or an invisible character; delete it"
    if _TYPOGRAPHIC_QUOTES.search(line[:column]):
        return 'it has typographic quotes; type straight ones (") instead'
    for start, advice in _ADVICE.items():
        if message.startswith(start):
            return advice
    if not char:
        return "a quote or bracket is not closed"
    return f"column {column} has a character that TOML does not allow there"
