"""Limits that must hold before a parser sees the text.

tomllib's time and memory grow with the square of a key's parts: 40 KB of `a.a.a` take a gigabyte.
"""

import re

MAX_DEPTH = 8
MAX_CONTAINERS = 100_000
MAX_WORD_CHARS = 1024

# A text that is not closed still matches, so that no part of the input is scanned twice.
_TOKEN = re.compile(
    r"""
      \"\"\" (?: [^"\\] | \\. | "(?!"") )*+ "{0,5}
    | ''' (?: [^'] | '(?!'') )*+ '{0,5}
    | " (?: [^"\\\n] | \\[^\n] )*+ "?
    | ' [^'\n]*+ '?
    | \# [^\n]*+
    | (?P<word> [\w-]++ )
    | (?P<dot> \. )
    | (?P<opening> [\[{] )
    | (?P<closing> [\]}] )
    | (?P<end> [=,\n] )
    """,
    re.VERBOSE | re.DOTALL,
)


class NestingError(Exception):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


def check_nesting(text: str) -> None:
    """For TOML, and for JSON too. Whether the text is well formed is left to the parser."""
    dots = brackets = containers = 0
    for token in _TOKEN.finditer(text):
        match token.lastgroup:
            case "dot":
                dots, containers = dots + 1, containers + 1
            case "opening":
                brackets, containers = brackets + 1, containers + 1
            case "closing":
                brackets = max(0, brackets - 1)
            case "end":
                dots = 0
        if dots >= MAX_DEPTH or brackets > MAX_DEPTH:
            message = f"keys and brackets may be nested {MAX_DEPTH} levels deep at most"
        elif containers > MAX_CONTAINERS:
            message = f"there are more than {MAX_CONTAINERS:,} tables and lists"
        elif len(token["word"] or "") > MAX_WORD_CHARS:
            message = f"a key or number has over {MAX_WORD_CHARS:,} characters"
        else:
            continue
        raise NestingError(text.count("\n", 0, token.start()) + 1, message)
