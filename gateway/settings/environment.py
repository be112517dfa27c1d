"""Overrides from variables such as RFID_GATEWAY_MQTT__PASSWORD."""

import json
import os
from collections.abc import Iterator
from typing import Any

from pydantic import create_model

from gateway.settings.mistakes import Key, Mistakes, nearest, suggest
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
    for (section, rest), value in overrides.items():
        variable = f"{PREFIX}{section}{_SEPARATOR}{rest}".upper()
        key: Key = (section, rest)
        if section == "readers":
            name, _, last = rest.rpartition(_SEPARATOR)
            is_whole = (section, f"{name}{_SEPARATOR}model") in overrides
            try:
                key = (section, _find_reader(name, tables.get(section), may_add=is_whole), last)
            except ValueError as error:
                mistakes.add((variable,), f"this environment variable {error}")
                continue
        mistakes.origins[key] = f"the environment, {variable}"
        _put(tables, key, value if key[-1].endswith(_SECRETS) else _list_or_text(value))


def _check_form(variable: str, mistakes: Mistakes) -> None:
    """Refuse what was meant for us and would be missed. Others use the prefix too (Kubernetes)."""
    section, separator, _ = variable.removeprefix(PREFIX).lower().partition(_SEPARATOR)
    if separator and section in SECTIONS:
        return
    if section.partition("_")[0] in SECTIONS:
        form = f"{PREFIX}TABLE{_SEPARATOR}KEY, with two underscores before the key"
        mistakes.add((variable,), f"an environment variable has the form {form}")
    elif separator:
        advice = suggest(section, SECTIONS)
        mistakes.add((variable,), f"this environment variable names an unknown table; {advice}")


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


def _find_reader(name: str, readers: object, *, may_add: bool) -> str:
    """A variable's name has neither small letters nor hyphens; a reader's may have both."""
    if not name:
        raise ValueError(f"must have the form {PREFIX}READERS__NAME__KEY")
    known = list(readers) if isinstance(readers, dict) else []
    found = [each for each in known if _folded(each) == _folded(name)]
    if len(found) > 1:
        raise ValueError(f"fits the readers {' and '.join(found)}; rename one of them")
    if not found and not may_add:
        match = nearest(name, known)
        advice = f'did you mean "{match}"?' if match else "a new one needs its MODEL too"
        raise ValueError(f"names an unknown reader; {advice}")
    return found[0] if found else name


def _folded(name: str) -> str:
    return name.lower().replace("-", "_")


def _list_or_text(value: str) -> object:
    try:
        return json.loads(value) if value.lstrip().startswith("[") else value
    except (ValueError, RecursionError):
        return value


def _put(tables: dict[str, Any], key: Key, value: object) -> None:
    for part in key[:-1]:
        tables = tables.setdefault(part, {})
        if not isinstance(tables, dict):
            return  # The file's mistake, which is reported when the table is checked.
    tables[key[-1]] = value
