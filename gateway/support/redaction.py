"""Takes secrets and tag ids out of text.

No secret should be in a log, metric or status to begin with, and a bundle has no events. This is
for what users and plug-ins put there: a tag's id in a filter, a name or a message.
"""

import json
import re
from collections.abc import Collection, Iterator

from pydantic import SecretStr

from gateway.logs import printable
from gateway.settings import Settings
from gateway.settings.tables import TABLES

HIDDEN = "[hidden]"
# A shorter one could be a common word, whose gaps would give it away.
MIN_SECRET_CHARS = 8

# Four bytes are the shortest id. Numbers of eight digits and more go too, as barcodes are such.
_ID = re.compile(
    r"(?i)urn:epc:[^\s\"]+|[0-9a-f]{8,}|[0-9a-f]{2}([ :-])[0-9a-f]{2}(?:\1[0-9a-f]{2}){2,}"
    r"|(?:\\+x[0-9a-f]{2}[^\s\"]*)"
)
_BLANK = re.compile(r"0+|F+")
_QUOTED = re.compile(r'"(?:[^"\\\n]|\\.)*"')


def without_secrets(text: str, settings: Settings) -> str:
    for secret in sorted(set(_secrets(settings)), key=len, reverse=True):
        if len(secret) >= MIN_SECRET_CHARS:
            escaped = (json.dumps(secret, ensure_ascii=each)[1:-1] for each in (True, False))
            spellings = map(re.escape, {secret, printable(secret), *escaped})
            text = re.sub("|".join(spellings), HIDDEN, text, flags=re.IGNORECASE)
    return text


def _secrets(settings: Settings) -> Iterator[str]:
    tables = [*(getattr(settings, name) for name in TABLES), *settings.readers.values()]
    for table in filter(None, tables):
        yield from (value.get_secret_value() for _, value in table if isinstance(value, SecretStr))
    # Some brokers have a token there.
    yield from (url.path for url in settings.mqtt.url)


class Ids:
    """Each id gets a number, so that one can still see where it comes again."""

    def __init__(self, keep: Collection[str]) -> None:
        self._keep = keep
        self._numbers: dict[str, int] = {}

    def out_of(self, text: str) -> str:
        return _ID.sub(self._replace, text)

    def out_of_strings(self, text: str) -> str:
        """For JSON, TOML and metrics, whose numbers are no ids."""
        return _QUOTED.sub(lambda string: self.out_of(string[0]), text)

    def _replace(self, found: re.Match[str]) -> str:
        if found[0] in self._keep or _BLANK.fullmatch(found[0]):
            return found[0]
        return f"[id {self._numbers.setdefault(found[0].upper(), len(self._numbers) + 1)}]"
