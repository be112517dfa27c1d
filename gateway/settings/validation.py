"""One table against its class, with pydantic's findings put into our words."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar, cast, get_args, get_origin

from pydantic import SecretStr, ValidationError
from pydantic_core import ErrorDetails

from adapters.interface.settings import ReaderSettings, Table
from gateway.settings.mistakes import Key, Mistakes, suggest
from gateway.settings.secrets import SUFFIX, Files
from gateway.settings.tables import MAX_ENTRIES, MAX_TEXT_CHARS, TABLES

TableT = TypeVar("TableT", bound=Table)

# By pydantic's type of error.
_WORDING = {
    "missing": "is missing",
    "greater_than_equal": "must be at least {ge:.10g}",
    "greater_than": "must be more than {gt:.10g}",
    "less_than_equal": "must be at most {le:.10g}",
    "literal_error": "must be {expected}",
    "string_type": "must be text in quotes",
    "dict_type": 'must be a table such as { 1 = "north door" }',
    "list_type": "must be a list in [brackets]",
    "multiple_of": "must be a multiple of {multiple_of}",
    "finite_number": "must be a finite number",
    **dict.fromkeys(("int_type", "int_parsing", "int_parsing_size"), "must be a whole number"),
    **dict.fromkeys(("float_type", "float_parsing"), "must be a number such as 2 or 0.5"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "must be true or false"),
}
# Keys that other programs have, and that likeness would send to the wrong place.
_PART_OF = {
    **{("mqtt", name): 'url = "mqtt://HOST:PORT"' for name in ("host", "port", "broker", "server")},
    **{("mqtt", name): 'url = "mqtts://HOST:PORT"' for name in ("tls", "ssl")},
    **{("mqtt", name): "verify = false" for name in ("insecure", "tls_insecure")},
    **{("http", name): 'listen = "HOST:PORT"' for name in ("host", "port", "address")},
    **{("readers", name): 'port = "tcp://HOST:PORT"' for name in ("host", "ip")},
}
_UNDECODED = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Checked(Generic[TableT]):
    """As much of a table as is right, so that checks across keys can still be made."""

    key: Key
    table: TableT
    # Keys that were reported, or whose files were not read. `table` holds their defaults, so judge
    # nothing by them.
    wrong: frozenset[str]

    def lacks(self, name: str) -> bool:
        return getattr(self.table, name) is None and name not in self.wrong


def check_table(
    cls: type[TableT], key: Key, values: dict[str, Any], files: Files, mistakes: Mistakes
) -> Checked[TableT]:
    values, folder = dict(values), files.folder
    left_out = files.resolve(key, values, secret_keys(cls))
    found = dict(_misreadings(cls, values))
    for name, text in found.items():
        mistakes.add((*key, name), text)
    wrong = set(found)
    try:
        table = cls.model_validate(_without(values, wrong), context=folder)
    except ValidationError as error:
        for details in error.errors(include_url=False, include_input=False):
            names = [str(part) for part in details["loc"][:1]]
            if found.keys().isdisjoint(names):
                mistakes.add((*key, *names), partial(_describe, details, cls, key, values))
            wrong.update(names)
        table = _salvage(cls, _without(values, wrong), folder)
    return Checked(key, table, frozenset(wrong | left_out))


def secret_keys(cls: type[Table]) -> list[str]:
    fields = cls.model_fields.items()
    return [name for name, field in fields if SecretStr in _types(field.annotation)]


def known_keys(cls: type[Table]) -> list[str]:
    return [*cls.model_fields, *(name + SUFFIX for name in secret_keys(cls))]


def unknown_key(name: str, known: list[str], kind: str = "key") -> str:
    homes = [f"[{home}]" for home, table in TABLES.items() if name in known_keys(table)]
    if name in ReaderSettings.model_fields:
        homes.append("[readers.NAME]")
    advice = f"it belongs under {' or '.join(homes)}" if homes else suggest(name, known)
    return f"unknown {kind}; {advice}"


def _without(values: dict[str, Any], names: set[str]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in names}


def _salvage(cls: type[TableT], values: dict[str, Any], folder: Path) -> TableT:
    blanks: dict[str, Any] = {n: "" for n, field in cls.model_fields.items() if field.is_required()}
    try:
        return cls.model_validate(blanks | values, context=folder)
    except ValidationError:
        # pydantic's mypy plugin types the result as the base class.
        return cast(TableT, cls.model_construct(**blanks))


def _misreadings(cls: type[Table], values: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Values that pydantic would take for something that the user did not mean, or be slow on."""
    fields = cls.model_fields
    for name, value in values.items():
        if _undecoded(name) or _undecoded(value):
            yield name, "holds a character that is not UTF-8; save the file as UTF-8"
        elif (field := fields.get(name)) and (
            text := _misreading(value, set(_types(field.annotation)))
        ):
            yield name, text


def _undecoded(value: object) -> bool:
    """Looks into a list or an inline table too. No key takes more levels than that."""
    if isinstance(value, dict):
        value = [*value, *value.values()]
    parts = value if isinstance(value, list) else [value]
    return any(isinstance(part, str) and _UNDECODED.search(part) for part in parts)


def _longest_text(value: object) -> int:
    if isinstance(value, list | dict):
        parts = value.values() if isinstance(value, dict) else value
        return max(map(_longest_text, parts), default=0)
    return len(value.strip()) if isinstance(value, str) else 0


def _misreading(value: object, types: set[type]) -> str | None:
    if isinstance(value, list | dict) and len(value) > MAX_ENTRIES:
        return f"may have {MAX_ENTRIES:,} entries at most"
    if SecretStr not in types and _longest_text(value) > MAX_TEXT_CHARS:
        return f"must be at most {MAX_TEXT_CHARS:,} characters"
    if type(value) in types:
        return None
    if isinstance(value, dict):
        return "must be a value, not a table"
    # As numbers, 0x00BC614E would become "12345678", and 1.10 would become "1.1".
    if (SecretStr in types and not isinstance(value, str)) or (
        str in types and isinstance(value, float)
    ):
        return _WORDING["string_type"]
    if isinstance(value, bool) and types & {int, float}:
        return "must be a number"
    # In much of the world, 1.000 is a thousand.
    if int in types and isinstance(value, float | str) and "." in str(value):
        return "must be a whole number, with no point in it"
    return None


def _types(annotation: object) -> Iterator[type]:
    """The plain types in an annotation, such as `str` in `Annotated[str, ...] | None`."""
    if isinstance(annotation, type):
        yield annotation
    if get_origin(annotation) is dict:
        yield dict
    for argument in get_args(annotation):
        yield from _types(argument)


def _describe(error: ErrorDetails, cls: type[Table], key: Key, values: dict[str, Any]) -> str:
    context = error.get("ctx", {})
    match error["type"], error["loc"]:
        case "extra_forbidden", (str(name),) if (key[0], name) in _PART_OF:
            return f"unknown key; write {_PART_OF[key[0], name]}"
        case "extra_forbidden", (name,):
            return unknown_key(str(name), known_keys(cls))
        case "value_error", _:
            # An address is quoted in its error, and may have come with USER:PASSWORD@ before it.
            text = re.sub(r'(?s)".*@', '"...@', str(context["error"]), count=1)
        case kind, _:
            text = _WORDING[kind].format(**context) if kind in _WORDING else error["msg"]
    match error["loc"]:
        case (str(name), int(index)) if isinstance(values[name], list):
            return f"entry {index + 1} {text}"
    return text
