"""Which package may import which."""

import ast
from functools import cache
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from itertools import accumulate
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]


def imported_names(nodes, package):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def within(name, *packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


@cache
def modules(package):
    """Each module's name, with its syntax tree and the package that its imports start from."""
    found = {}
    for path in sorted((CHECKOUT / package).rglob("*.py")):
        module = ".".join(path.relative_to(CHECKOUT).with_suffix("").parts)
        tree = ast.parse(path.read_bytes())
        found[module.removesuffix(".__init__")] = tree, module.rpartition(".")[0]
    assert found
    return found


def imports(package, of):
    """Each module of `package` with each name that it imports from the packages `of`."""
    for module, (tree, parent) in modules(package).items():
        for name in imported_names(ast.walk(tree), parent):
            if within(name, *of):
                yield module, name


def test_every_module_can_be_the_first_to_be_imported():
    """A circle of imports works from some of its modules, and so hides until a command fails."""
    ours = modules("adapters") | modules("gateway")
    needs = {module: set() for module in ours}
    for module, (tree, parent) in ours.items():
        for name in imported_names(tree.body, parent):
            loaded = [each for each in accumulate(name.split("."), "{}.{}".format) if each in ours]
            # A module's own packages have begun to load before it. Only their names may be missing.
            needs[module].update(each for each in loaded if not within(module, each))
            if loaded and name not in ours:
                needs[module].add(loaded[-1])
    assert "gateway.cli.options" in needs["gateway.cli.run"]
    TopologicalSorter(needs).prepare()  # Raises an error that names the circle.


def test_only_demo_and_simulate_load_the_simulators():
    users = {module for module, _ in imports("gateway", of=["gateway.demo", "adapters.simulators"])}
    assert {module for module in users if not within(module, "gateway.demo")} == {
        "gateway.cli.demo",
        "gateway.cli.simulate",
    }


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
    [name] = imported_names(ast.walk(ast.parse(source)), "adapters.simulators")
    assert within(name, "adapters.feig")
