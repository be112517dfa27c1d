"""docs/reference/configuration.md keeps up with the code."""

import json
import re
from pathlib import Path

import pytest

from adapters.registry import MODELS
from gateway.settings.tables import TABLES, reader_table
from gateway.settings.validation import known_keys

PAGE = (Path(__file__).parents[3] / "docs" / "reference" / "configuration.md").read_text()
READERS = [reader_table(model.settings) for model in MODELS.values()]
HEADED = [*TABLES.items(), *(("readers.NAME", table) for table in READERS)]


def section(header):
    return PAGE.partition(f"\n## `[{header}]`\n")[2].partition("\n## ")[0]


def listed(header):
    """What the first column of the section's tables has in backticks."""
    cells = re.findall(r"(?m)^\|([^|]*)\|", section(header))
    return set(re.findall(r"`([\w-]+)`", "".join(cells)))


def rows(header, table):
    """Each key's JSON Schema, with the default and the meaning that the page gives it."""
    cells = re.findall(r"(?m)^\|([^|\n]*)\|([^|\n]*)\|([^|\n]*)\|$", section(header))
    for name, schema in table.model_json_schema()["properties"].items():
        [(default, meaning)] = [rest for keys, *rest in cells if f"`{name}`" in keys]
        yield name, schema, default, meaning


@pytest.mark.parametrize("name", TABLES)
def test_each_table_has_a_row_for_every_key_and_no_other(name):
    assert listed(name) == set(known_keys(TABLES[name]))


def test_every_model_and_each_of_its_keys_has_a_row():
    keys = {name for table in READERS for name in known_keys(table)}
    assert (keys | set(MODELS)) - listed("readers.NAME") == set()


@pytest.mark.parametrize(("header", "table"), HEADED)
def test_a_row_gives_the_default(header, table):
    for name, _, default, _ in rows(header, table):
        if isinstance(value := table.model_fields[name].default, int | float | str):
            assert f"`{json.dumps(value)}`" in default, name


@pytest.mark.parametrize(("header", "table"), HEADED)
def test_a_row_gives_the_range(header, table):
    for name, schema, _, meaning in rows(header, table):
        kind = schema.get("anyOf", [schema])[0]
        if "maximum" in kind:
            low, high = (re.escape(f"{kind[end]:,.10g}") for end in ("minimum", "maximum"))
            assert re.search(rf"\({low}(\N{{EN DASH}}| to ){high}[),]", meaning), name


@pytest.mark.parametrize("name", MODELS)
def test_a_models_row_names_its_modes(name):
    row = re.search(rf"(?m)^\| `{name}` .*", section("readers.NAME"))[0]
    assert [mode for mode in MODELS[name].modes if f"`{mode}`" not in row] == []


def test_the_first_example_loads(settings):
    assert "gate" in settings(re.search(r"(?s)```toml\n(.*?)```", PAGE)[1]).readers
