import shlex
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

from gateway.cli import main
from gateway.command_table import all_commands
from gateway.commands.requests import parse_arguments
from tests.support.gateway import CHECKOUT

DECLARED = {(each.group, each.name.replace("_", "-")): each for each in all_commands()}


def commands(command, path=()):
    yield path, command
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), (*path, name))


COMMANDS = dict(commands(main))


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_every_command_has_an_example_that_it_takes(path, tmp_path, monkeypatch):
    """Examples name addresses in a real network, so they are parsed and never run."""
    monkeypatch.chdir(tmp_path)
    shown = CliRunner().invoke(main, [*path, "--help"]).output.partition("Examples:")[2]
    lines = [shlex.split(line.partition("rfid-gateway ")[2]) for line in shown.splitlines()]
    examples = [words for words in lines if words and "--help" not in words]
    assert any(tuple(words[: len(path)]) == path for words in examples)
    for words in examples:
        called = max((each for each in COMMANDS if tuple(words[: len(each)]) == each), key=len)
        for name in (word for word in words if word.endswith((".toml", ".txt"))):
            (tmp_path / name).touch()
        given = COMMANDS[called].make_context("example", words[len(called) :]).params
        if declared := DECLARED.get(called):
            names = declared.arguments.model_fields
            values = {name: given[name] for name in names if given.get(name) not in (None, ())}
            parse_arguments(declared, {k: "00A40400" if v == "-" else v for k, v in values.items()})


def test_the_list_of_commands_loads_none_of_them():
    script = (
        "import sys; from gateway.cli import main; main(['--help'], standalone_mode=False); "
        "print(*sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=CHECKOUT, text=True)
    assert "Run the service." in output
    assert not {"pydantic", "adapters", "asyncio", "gateway.cli.run"} & set(output.split())
