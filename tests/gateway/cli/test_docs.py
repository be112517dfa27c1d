"""docs/reference/command-line.md keeps up with the code."""

import re
from pathlib import Path

import click
import pytest

from gateway.cli import main
from gateway.command_table import all_commands

PAGE = (Path(__file__).parents[3] / "docs" / "reference" / "command-line.md").read_text()
# These have reference pages of their own.
ELSEWHERE = {"collect", *(command.name.replace("_", "-") for command in all_commands())}


def commands(group, path=()):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from commands(command, (*path, name))
        elif name not in ELSEWHERE:
            yield " ".join((*path, name)), command


COMMANDS = dict(commands(main))


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_row_names_its_options_and_no_other(name):
    row = re.search(rf"(?m)^\| `{name}[` ].*", PAGE)[0]
    options = {each for param in COMMANDS[name].params for each in param.opts if "--" in each}
    assert set(re.findall(r"`(--[\w-]+)`", row)) == options - {"--config"}
