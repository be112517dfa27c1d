"""CSV that a spreadsheet opens with text as text. An apostrophe in front sees to that."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from gateway.logs import printable

# Where lists are separated by semicolons, a spreadsheet may begin a new cell behind each.
_BEHIND_SEMICOLON = re.compile(r';(?=[\s"]*[-+=@])')
# What begins with a letter is text, unless it is a truth value or a date such as "May 5".
_NOT_QUITE_TEXT = re.compile(r"(?i)true|false|wahr|falsch|[^\W\d_]{3,9}[-.,/ ]*\d[-.,/ \d]*")


class Id(str):
    """Marked whatever it holds, so that a program can treat its whole column alike."""


def as_csv(rows: Iterable[Sequence[str | int | None]]) -> bytes:
    """In UTF-8, with the byte order mark by which a spreadsheet knows that."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _cell(value: str | int | None) -> str | int | None:
    if not value or isinstance(value, int):
        return value
    text = _BEHIND_SEMICOLON.sub(";'", printable(value))
    plain = text[0].isalpha() and not _NOT_QUITE_TEXT.fullmatch(text.strip())
    return text if plain and not isinstance(value, Id) else f"'{text}"
