"""What all schemas are built with. They are draft 7, which AsyncAPI builds on."""

import ast
import inspect
import sys
from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from typing import Any, TypeAlias

Schema: TypeAlias = dict[str, Any]

DIALECT = "http://json-schema.org/draft-07/schema#"


def document(title: str, description: str, schema: Schema) -> Schema:
    head = {"$schema": DIALECT, "title": title, "description": description}
    return head | schema | head


def cases(key: str, schemas: Mapping[str, Schema]) -> list[Schema]:
    """For `allOf`. Under `oneOf`, a validator could only say that nothing fits."""
    return [
        {"if": {"properties": {key: {"const": value}}, "required": [key]}, "then": schema}
        for value, schema in schemas.items()
    ]


def without_null(field: Schema) -> Schema:
    """For a field whose None is written by leaving the field out."""
    rest = {key: value for key, value in field.items() if key != "anyOf" and value is not None}
    options = [option for option in field.get("anyOf", []) if option != {"type": "null"}]
    if len(options) == 1:
        return dict(options[0]) | rest
    return ({"anyOf": options} if options else {}) | rest


def inlined(node: Any, definitions: Mapping[str, Schema]) -> Any:
    """Without references, a schema means the same wherever it is embedded."""
    if isinstance(node, list):
        return [inlined(each, definitions) for each in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        node = definitions[node["$ref"].rpartition("/")[2]] | node
    return {k: inlined(v, definitions) for k, v in node.items() if k not in ("$ref", "$defs")}


def describe_fields(cls: type, schema: Schema) -> None:
    """A field that a subclass declares anew keeps its description."""
    for base in cls.__mro__:
        if base.__module__.startswith(("adapters.", "gateway.")):
            for name, text in _descriptions(base.__module__).get(base.__name__, {}).items():
                schema["properties"].get(name, {}).setdefault("description", text)


@cache
def _descriptions(module: str) -> dict[str, dict[str, str]]:
    """By class and field, where `in_` stands for `in`.

    Python drops these strings, so they cost the service no memory.
    """
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    found: dict[str, dict[str, str]] = {}
    for cls in (node for node in tree.body if isinstance(node, ast.ClassDef)):
        for pair in pairwise(cls.body):
            match pair:
                case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found.setdefault(cls.name, {})[name.removesuffix("_")] = " ".join(text.split())
    return found
