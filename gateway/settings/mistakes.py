"""What is wrong with a configuration, gathered so that the user sees much of it at once."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import TypeAlias

# Where a value stands, such as ("readers", "gate", "port").
Key: TypeAlias = tuple[str, ...]

MAX_MESSAGE_CHARS = 400
MAX_LISTED = 20
# No known word is near a longer one, and comparing takes time.
_MAX_COMPARED_CHARS = 100


class ConfigError(Exception):
    """The configuration cannot be used. Each mistake is one line, and holds no secret."""

    def __init__(self, *mistakes: str) -> None:
        self.mistakes = [_one_line(mistake) for mistake in mistakes]
        super().__init__("\n".join(self.mistakes))


class Mistakes:
    def __init__(self) -> None:
        self._listed: list[str] = []
        self._unlisted = 0
        # Where each value came from that does not stand in the configuration file.
        self.origins: dict[Key, str] = {}

    @property
    def messages(self) -> list[str]:
        if not self._unlisted:
            return self._listed
        return [*self._listed, f"and {self._unlisted:,} more mistake{'s' * (self._unlisted > 1)}"]

    def add(self, key: Key, text: str | Callable[[], str]) -> None:
        """Give a costly text, such as a suggestion, as a function: most may never be listed."""
        if len(self._listed) == MAX_LISTED:
            self._unlisted += 1
            return
        origin = f" (from {self.origins[key]})" if key in self.origins else ""
        self._listed.append(f"{'.'.join(key)}{origin}: {text() if callable(text) else text}")


def nearest(word: str, known: Iterable[str]) -> str | None:
    known, word = list(known), word.strip().lower()[:_MAX_COMPARED_CHARS]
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


def with_suggestion(text: str, word: str, known: Iterable[str]) -> Callable[[], str]:
    """For `Mistakes.add`."""
    return lambda: f"{text}; {suggest(word, known)}"


def _one_line(text: str) -> str:
    half = MAX_MESSAGE_CHARS // 2
    if len(text) > MAX_MESSAGE_CHARS:
        text = f"{text[:half]}...{text[-half:]}"
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
