"""A reader's parameters as TOML. The same parameters always give the same bytes."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from adapters.interface.parameters.declaration import Parameter, Values
from adapters.interface.parameters.kinds import FLAG, Value
from adapters.interface.settings import plain_word
from gateway.settings.file import read_tables
from gateway.settings.mistakes import ConfigError, nearest

MAX_MISTAKES = 50

_HEADER = """\
# A reader's stored parameters, for `rfid-gateway reader params diff` and `apply`.
# What is left out stays as it is. Passwords and keys are never written here.
"""
_COMMENT_COLUMN = 36
_ASSIGNMENT = re.compile(r"""(?s)(?P<key>[^=]+)=\s*(?P<quote>["']?)(?P<value>.*)(?P=quote)\s*""")


def render(model: str, parameters: Sequence[Parameter], values: Values) -> str:
    tables: dict[str, list[str]] = {}
    for parameter in parameters:
        table, _, key = parameter.name.rpartition(".")
        if parameter.name in values:
            line = f"{key} = {json.dumps(values[parameter.name])}"
            allowed = (
                "" if parameter.kind == FLAG else f": {parameter.kind.allowed(parameter.bits)}"
            )
            line = f"{line:<{_COMMENT_COLUMN}}  # {parameter.block}{allowed}"
            tables.setdefault(table, []).append(line)
    body = "".join("\n".join(["", f"[{name}]", *lines, ""]) for name, lines in tables.items())
    return f'{_HEADER}model = "{model}"\n{body}'


def load(path: Path, model: str, parameters: Sequence[Parameter]) -> dict[str, Value]:
    """Raises ConfigError, which quotes no parameter's value: it might be a misplaced password."""
    return _checked(_flat(read_tables(path)), model, parameters)


def parse(
    assignments: Sequence[str], model: str, parameters: Sequence[Parameter]
) -> dict[str, Value]:
    """Like `load`, for KEY=VALUE. A value needs no quotes, and may have those of a dump."""
    pairs = [_ASSIGNMENT.fullmatch(each) for each in assignments]
    if None in pairs:
        raise ConfigError(f"argument {pairs.index(None) + 1} is not KEY=VALUE, as in rf.power_w=2")
    named = ((_plain(pair["key"]), pair["value"]) for pair in pairs if pair)
    return _checked(named, model, parameters)


def _checked(
    named: Iterable[tuple[str, Any]], model: str, parameters: Sequence[Parameter]
) -> dict[str, Value]:
    known = {parameter.name: parameter for parameter in parameters}
    values, seen, mistakes = {}, set(), []
    for name, value in named:
        if name in seen:
            mistakes.append(f"{name}: this key is already set")
        elif name == "model":
            if plain_word(value) != model:
                raise ConfigError(f"model: the file is for another model than {model}")
        elif parameter := known.get(name):
            try:
                parameter.encode(value)
            except ValueError as error:
                mistakes.append(f"{name}: {error}")
            values[name] = value
        else:
            mistakes.append(f"{name}: {_unknown(name, list(known))}")
        seen.add(name)
        if len(mistakes) == MAX_MISTAKES:
            raise ConfigError(*mistakes, f"stopped after {MAX_MISTAKES} mistakes")
    if mistakes or not values:
        raise ConfigError(*mistakes or ["the file names no parameter"])
    return values


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        name = prefix + _plain(key)
        if isinstance(value, dict) and name.count(".") < 2:
            yield from _flat(value, f"{name}.")
        else:
            yield name, value


def _plain(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _unknown(name: str, known: list[str]) -> str:
    if match := nearest(name[:80], known):
        advice = f'did you mean "{match}"?'
    else:
        advice = "`rfid-gateway reader params dump` lists them"
    if "password" in name:
        advice = "passwords are not set in this way"
    return f"no such parameter; {advice}"
