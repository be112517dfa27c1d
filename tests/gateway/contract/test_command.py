"""`rfid-gateway schema`."""

import json

import pytest
from click.testing import CliRunner
from jsonschema_rs import meta

from gateway.cli import main
from gateway.events import TYPES


def schema(*arguments):
    result = CliRunner().invoke(main, ["schema", *arguments], catch_exceptions=False)
    assert result.exit_code == 0
    return json.loads(result.output)


@pytest.fixture(scope="module")
def everything():
    return schema()


def undescribed(node):
    if isinstance(node, list):
        for each in node:
            yield from undescribed(each)
    elif isinstance(node, dict):
        for name, field in node.get("properties", {}).items():
            if not field.keys() & {"description", "const"}:
                yield f"{node.get('title')}.{name}"
        yield from undescribed(list(node.values()))


def test_each_schema_is_one_by_the_metaschema(everything):
    for name in everything.keys() - {"asyncapi"}:
        meta.validate(everything[name])


def test_a_name_picks_one_and_strict_closes_it(everything):
    tolerant = everything["reader-status"]
    assert schema("reader-status") == tolerant
    assert schema("reader-status", "--strict") == tolerant | {"additionalProperties": False}


def test_every_field_is_described(everything):
    """A description is a string on the line below the field."""
    assert set(undescribed(everything)) == set()


def test_asyncapi_has_each_topic_with_its_direction_and_retain_flag(everything):
    document = everything["asyncapi"]
    found = {}
    for operation in document["operations"].values():
        channel = document["channels"][operation["channel"]["$ref"].rpartition("/")[2]]
        topic = channel["address"].removeprefix("{prefix}/{gateway}/")
        found[topic] = operation["action"], operation["bindings"]["mqtt"]["retain"]
    assert found == {
        "status": ("send", True),
        "{reader}/status": ("send", True),
        "{reader}/events": ("send", False),
        "{reader}/history": ("receive", False),
        "{reader}/history/{client}": ("send", False),
        "{reader}/command": ("receive", False),
        "{reader}/reply": ("send", False),
        "{reader}/reply/{levels}": ("send", False),
        **{f"{{reader}}/event/{kind.__struct_config__.tag}": ("send", False) for kind in TYPES},
    }
