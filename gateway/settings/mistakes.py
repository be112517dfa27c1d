"""What is wrong with a configuration, gathered so that the user sees all of it at once."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import TypeAlias

# Where a value stands, such as ("readers", "gate", "port").
Key: TypeAlias = tuple[str, ...]

MAX_MESSAGE_CHARS = 400


class ConfigError(Exception):
    """The configuration cannot be used. Each mistake is one line, and holds no secret."""

    def __init__(self, *mistakes: str) -> None:
        self.mistakes = [_one_line(mistake) for mistake in mistakes]
        super().__init__("\n".join(self.mistakes))


class Mistakes:
    def __init__(self) -> None:
        self.messages: list[str] = []
        # Where each value came from that does not stand in the configuration file.
        self.origins: dict[Key, str] = {}

    def add(self, key: Key, text: str) -> None:
        origin = f" (from {self.origins[key]})" if key in self.origins else ""
        self.messages.append(f"{'.'.join(key)}{origin}: {text}")


def nearest(word: str, known: Iterable[str]) -> str | None:
    known, word = list(known), word.strip().lower()
    # A part of a name (`lr1002`, `broker_url`) says more than likeness does, unless that is great.
    parts = [name for name in known if len(word) > 2 and (word in name or name in word)]
    close = get_close_matches(word, known, 1, 0.8) or parts or get_close_matches(word, known, 1)
    return close[0] if close else None


def suggest(word: str, known: Iterable[str]) -> str:
    """The nearest known word, or all of them if none is near."""
    if not (known := list(known)):
        return "it has none"
    match = nearest(word, known)
    return f'did you mean "{match}"?' if match else f"choose from {', '.join(known)}"


def _one_line(text: str) -> str:
    half = MAX_MESSAGE_CHARS // 2
    if len(text) > MAX_MESSAGE_CHARS:
        text = f"{text[:half]}...{text[-half:]}"
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
