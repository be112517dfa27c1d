"""A configuration as the gateway has understood it. The file's own text may hold anything."""

import json
import re
from collections.abc import Iterator

from pydantic import SecretBytes, SecretStr

from adapters.interface.settings import Table
from gateway.settings import Settings
from gateway.settings.tables import TABLES
from gateway.support.redaction import HIDDEN

# Also for a plug-in that has declared its secret as plain text.
_SECRET_NAME = re.compile(r"pass|secret|token|credential|user|(^|_)(key|pin)s?$")


def render(settings: Settings) -> str:
    """The keys that are set, by the file or the environment."""
    tables = {name: getattr(settings, name) for name in TABLES}
    tables |= {f'readers."{name}"': table for name, table in settings.readers.items()}
    return "\n".join(
        "\n".join([f"[{name}]", *_keys(table), ""]) for name, table in tables.items() if table
    )


def _keys(table: Table) -> Iterator[str]:
    for key, value in table:
        if key in table.model_fields_set and value is not None:
            yield f"{key} = {_value(HIDDEN if _SECRET_NAME.search(key) else value)}"


def _value(value: object) -> str:
    match value:
        case SecretStr() | SecretBytes():
            return _value(HIDDEN)
        case bool() | int() | float() | str():
            return json.dumps(value)
        case list() | tuple():
            return f"[{', '.join(map(_value, value))}]"
        case dict():
            pairs = (f"{_value(str(key))} = {_value(each)}" for key, each in value.items())
            return f"{{ {', '.join(pairs)} }}"
    return _value(str(value))
