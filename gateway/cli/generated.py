"""Turns the declared commands into subcommands, with an option for each argument."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from adapters.interface.commands.declaration import Arguments, Command, CommandError, Result
from adapters.registry import MODELS
from gateway.cli.examples import examples
from gateway.cli.options import DEFAULT_CONFIG, load_or_exit
from gateway.cli.present import present
from gateway.cli.target import Target, reader_target
from gateway.cli.terminal import confirm
from gateway.command_table import PRESENT, all_commands, commands_of
from gateway.commands.requests import parse_arguments
from gateway.control.requests import RunCommand

_METAVARS = {"integer": "N", "number": "N"}


def subcommands(group: str) -> Iterator[click.Command]:
    by_name: dict[str, dict[Command, click.Command]] = defaultdict(dict)
    for command in all_commands():
        if command.group == group:
            by_name[command.name][command] = present if command == PRESENT else _subcommand(command)
    for forms in by_name.values():
        yield _ByModel(forms) if len(forms) > 1 else next(iter(forms.values()))


class _ByModel(click.Command):
    """A plug-in has its own command of this name, so the reader's model says which is meant."""

    def __init__(self, forms: dict[Command, click.Command]) -> None:
        self._forms = forms
        self._usual = next(iter(forms.values()))
        super().__init__(self._usual.name, help=self._usual.help, params=self._usual.params)

    def make_context(
        self,
        info_name: str | None,
        args: list[str],
        parent: click.Context | None = None,
        **extra: Any,
    ) -> click.Context:
        lenient: dict[str, Any] = {"resilient_parsing": True, "ignore_unknown_options": True}
        for command, form in self._forms.items():
            given = form.make_context(info_name, list(args), parent, **lenient).params
            if _is_for(command, given["name"], given["config"] or DEFAULT_CONFIG):
                return form.make_context(info_name, args, parent, **extra)
        return self._usual.make_context(info_name, args, parent, **extra)


def _is_for(command: Command, reader: str | None, config: Path) -> bool:
    settings = reader and load_or_exit(config, files_of=[]).readers.get(reader)
    return bool(
        settings and settings.model in MODELS and command in commands_of(MODELS[settings.model])
    )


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
        if result.get("withheld"):
            text = "this may be a patron's card, so its data is withheld; see `patron_ids`"
            click.echo(f"Note: {text}.", err=True)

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
