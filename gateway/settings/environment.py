"""Overrides from variables such as RFID_GATEWAY_MQTT__PASSWORD."""

import json
import os
from collections.abc import Iterator
from itertools import chain
from typing import Any

from pydantic import create_model

from gateway.settings.mistakes import Key, Mistakes, nearest, with_suggestion
from gateway.settings.nesting import NestingError, check_nesting
from gateway.settings.tables import SECTIONS

PREFIX = "RFID_GATEWAY_"
_SEPARATOR = "__"
_SECRETS = ("password", "token")


def apply_environment(tables: dict[str, Any], mistakes: Mistakes) -> None:
    variables = [name.upper() for name in os.environ if name.upper().startswith(PREFIX)]
    if not variables:
        return
    for variable in sorted(variables):
        _check_form(variable, mistakes)
    overrides = dict(_overrides())
    readers = _ReaderNames(tables.get("readers"), mistakes)
    for (section, rest), value in overrides.items():
        variable = f"{PREFIX}{section}{_SEPARATOR}{rest}".upper()
        key: Key = (section, rest)
        if section == "readers":
            name, _, last = rest.rpartition(_SEPARATOR)
            is_whole = (section, f"{name}{_SEPARATOR}model") in overrides
            if (reader := readers.find(variable, name, may_add=is_whole)) is None:
                continue
            key = (section, reader, last)
        mistakes.origins[key] = f"the environment, {variable}"
        try:
            _put(tables, key, value if key[-1].endswith(_SECRETS) else _list_or_text(value))
        except NestingError as error:
            mistakes.add(key, str(error))


def _check_form(variable: str, mistakes: Mistakes) -> None:
    """Refuse what was meant for us and would be missed. Others use the prefix too (Kubernetes)."""
    section, separator, _ = variable.removeprefix(PREFIX).lower().partition(_SEPARATOR)
    if separator and section in SECTIONS:
        return
    if section.partition("_")[0] in SECTIONS:
        form = f"{PREFIX}TABLE{_SEPARATOR}KEY, with two underscores before the key"
        mistakes.add((variable,), f"an environment variable has the form {form}")
    elif separator:
        text = "this environment variable names an unknown table"
        mistakes.add((variable,), with_suggestion(text, section, SECTIONS))


def _overrides() -> Iterator[tuple[tuple[str, str], str]]:
    """Each variable's section and the rest of its name, in lower case, with its value."""
    # Costs 5 MB, which a gateway without overrides need not pay.
    from pydantic_settings import BaseSettings, EnvSettingsSource

    class Environment(BaseSettings, enable_decoding=False):
        pass

    fields: dict[str, Any] = dict.fromkeys(SECTIONS, dict[str, str])
    source = EnvSettingsSource(
        create_model("Sections", __base__=Environment, **fields),
        env_prefix=PREFIX,
        env_nested_delimiter=_SEPARATOR,
        env_nested_max_split=1,
    )
    for section, values in source().items():
        if isinstance(values, dict):
            yield from (((section, rest), value) for rest, value in values.items())


class _ReaderNames:
    """A variable's name has neither small letters nor hyphens; a reader's may have both."""

    def __init__(self, readers: object, mistakes: Mistakes) -> None:
        self._mistakes = mistakes
        self._by_folded: dict[str, list[str]] = {}
        for name in readers if isinstance(readers, dict) else ():
            self._by_folded.setdefault(_folded(name), []).append(name)

    def find(self, variable: str, name: str, *, may_add: bool) -> str | None:
        if name and may_add:
            self._by_folded.setdefault(_folded(name), [name])
        found = self._by_folded.get(_folded(name), [])
        if name and len(found) == 1:
            return found[0]
        self._mistakes.add(
            (variable,), lambda: f"this environment variable {self._why_not(name, found)}"
        )
        return None

    def _why_not(self, name: str, found: list[str]) -> str:
        if not name:
            return f"must have the form {PREFIX}READERS__NAME__KEY"
        if found:
            return f"fits the readers {' and '.join(found)}; rename one of them"
        match = nearest(name, chain.from_iterable(self._by_folded.values()))
        advice = f'did you mean "{match}"?' if match else "a new one needs its MODEL too"
        return f"names an unknown reader; {advice}"


def _folded(name: str) -> str:
    return name.lower().replace("-", "_")


def _list_or_text(value: str) -> object:
    if not value.lstrip().startswith("["):
        return value
    check_nesting(value)
    try:
        return json.loads(value)
    except ValueError:
        return value


def _put(tables: dict[str, Any], key: Key, value: object) -> None:
    for part in key[:-1]:
        tables = tables.setdefault(part, {})
        if not isinstance(tables, dict):
            return  # The file's mistake, which is reported when the table is checked.
    tables[key[-1]] = value
