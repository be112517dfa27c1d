"""Every command of the command line, for the manual page and the shells."""

from collections.abc import Iterator
from dataclasses import dataclass

import click

_WHOLE_SENTENCE = 200


@dataclass(frozen=True)
class Entry:
    # Such as "rfid-gateway reader setup".
    path: str
    context: click.Context
    children: list["Entry"]

    @property
    def name(self) -> str:
        return self.path.split()[-1]

    @property
    def command(self) -> click.Command:
        return self.context.command

    @property
    def summary(self) -> str:
        return self.command.get_short_help_str(_WHOLE_SENTENCE)

    @property
    def options(self) -> list[click.Option]:
        parameters = self.command.get_params(self.context)
        return [each for each in parameters if isinstance(each, click.Option) and not each.hidden]

    def walk(self) -> Iterator["Entry"]:
        yield self
        for child in self.children:
            yield from child.walk()


def read(command: click.Command, name: str, parent: click.Context | None = None) -> Entry:
    context = click.Context(command, parent, name, **command.context_settings)
    children = []
    if isinstance(command, click.Group):
        for each in command.list_commands(context):
            if (child := command.get_command(context, each)) and not child.hidden:
                children.append(read(child, each, context))
    return Entry(context.command_path, context, children)
