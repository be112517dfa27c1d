"""Which package may import which."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]


def imported_names(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def within(name, *packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def imports(package, of):
    """Each module of `package` with each name that it imports from the packages `of`."""
    paths = sorted(CHECKOUT.joinpath(*package.split(".")).rglob("*.py"))
    assert paths
    for path in paths:
        module = ".".join(path.relative_to(CHECKOUT).with_suffix("").parts)
        for name in imported_names(path.read_bytes(), module.rpartition(".")[0]):
            if within(name, *of):
                yield module, name


def test_adapters_know_nothing_of_the_gateway_or_its_libraries():
    assert not list(imports("adapters", of=["gateway", "paho", "sqlite3", "prometheus_client"]))


def test_simulators_and_adapters_share_no_code():
    """A simulator that shares a mistake with its adapter proves nothing."""
    assert not [
        (module, name)
        for module, name in imports("adapters", of=["adapters"])
        if within(module, "adapters.simulators") != within(name, "adapters.simulators")
    ]


@pytest.mark.parametrize(
    "source",
    [
        "import adapters.feig.frames as frames",
        "from adapters import feig",
        "from ..feig import frames",
        "def late():\n    from .. import feig",
    ],
)
def test_every_form_of_import_is_seen(source):
    [name] = imported_names(source, "adapters.simulators")
    assert within(name, "adapters.feig")
