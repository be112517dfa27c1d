"""Turns the declared commands into subcommands, with an option for each argument."""

import json
from collections.abc import Iterator
from typing import Any

import click

from adapters.interface.commands.declaration import Arguments, Command, CommandError, Result
from gateway.cli.examples import examples
from gateway.cli.target import Target, reader_target
from gateway.cli.terminal import confirm
from gateway.command_table import all_commands, commands_of
from gateway.commands.requests import parse_arguments
from gateway.control.requests import RunCommand

_METAVARS = {"integer": "N", "number": "N"}


def subcommands(group: str) -> Iterator[click.Command]:
    return (_subcommand(command) for command in all_commands() if command.group == group)


def _subcommand(command: Command) -> click.Command:
    @reader_target
    def run(target: Target, yes: bool = True, **options: Any) -> None:
        if command not in commands_of(target.model):
            raise click.UsageError(f"{target.model.name} has no command {command.name}")
        arguments = _arguments(command, options)
        if target.needs_reload:  # Its adapter has logged in, and arms items, by the old one.
            text = f"the running gateway has not loaded this table of {target.name}; reload it"
            click.echo(f"Note: {text}.", err=True)
        if not yes:
            confirm(f"{command.warning} Go on?")
        result = target.ask(RunCommand(command=command.name, arguments=arguments), Result)
        click.echo(json.dumps(result, indent=2) if result else "{}")

    name, schema = command.name.replace("_", "-"), command.arguments.model_json_schema()
    reader = {"reader": "gate", "tag": "desk"}[command.group]
    example = " ".join([command.group, name, reader, *_example_options(command.arguments, schema)])
    made = click.command(name, help=command.summary, epilog=examples(example))(run)
    made.params[1:1] = _options(command.arguments, schema)
    if command.warning:
        made.params.append(click.Option(["--yes"], is_flag=True, help="Do not ask first."))
    return made


def _example_options(arguments: type[Arguments], whole: dict[str, Any]) -> Iterator[str]:
    """Those that are required."""
    for name in whole.get("required", ()):
        yield _flag(name)
        if _is_secret(arguments, name):
            yield "-"
        elif (schema := whole["properties"][name]).get("type") != "boolean":
            yield str((schema.get("examples") or schema.get("enum") or [name.upper()])[0])


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _options(arguments: type[Arguments], whole: dict[str, Any]) -> Iterator[click.Option]:
    for name, schema in whole["properties"].items():
        field, kind = arguments.model_fields[name], schema.get("anyOf", [schema])[0]
        flag, notes = _flag(name), [field.description or ""]
        if _is_secret(arguments, name):
            notes.append("With -, it is asked for and not shown.")
        if schema.get("default") not in (None, ""):
            notes.append(f"[default: {schema['default']}]")
        if kind.get("type") == "boolean":
            yield click.Option([f"{flag}/--no-{flag[2:]}"], default=None, help=" ".join(notes))
            continue
        metavar = "|".join(map(str, kind.get("enum", []))) or _METAVARS.get(kind.get("type"))
        yield click.Option(
            [flag],
            metavar=metavar,
            required=field.is_required(),
            multiple=kind.get("type") == "array",
            help=" ".join(notes).strip(),
        )


def _is_secret(arguments: type[Arguments], name: str) -> bool:
    return "Secret" in str(arguments.model_fields[name].annotation)


def _arguments(command: Command, options: dict[str, Any]) -> dict[str, Any]:
    """As they were typed, once they are known to be right."""
    given = {name: value for name, value in options.items() if value not in (None, ())}
    for name, value in given.items():
        if value == "-" and _is_secret(command.arguments, name):
            given[name] = click.prompt(name, hide_input=True, err=True)
    try:
        parse_arguments(command, given)
    except CommandError as error:
        raise click.UsageError(str(error)) from None
    return given
