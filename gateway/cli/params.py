"""`rfid-gateway reader params dump | diff | apply | set`."""

import sys
from pathlib import Path

import click

from adapters.interface.errors import reason
from adapters.interface.parameters.kinds import Value
from gateway.cli import parameter_file
from gateway.cli.change import (
    as_toml,
    backup_option,
    change,
    look,
    memory_type,
    show_changes,
    yes_option,
)
from gateway.cli.examples import examples
from gateway.cli.options import exit_on_mistakes
from gateway.cli.target import Target, reader_target
from gateway.control.requests import Look
from gateway.settings import ConfigError

EXIT_DIFFERENT = 3

_file_argument = click.argument("file", type=click.Path(exists=True, path_type=Path))


@click.group(epilog=examples("reader params dump gate", "reader params set gate rf.power_w=2"))
def params() -> None:
    """Show and change a reader's stored parameters."""


@params.command(epilog=examples("reader params dump gate --output gate.toml"))
@reader_target
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    metavar="FILE",
    help="In place of standard output.",
)
def dump(target: Target, output: Path | None) -> None:
    """Print the parameters, without passwords and keys."""
    preview = look(target, Look())
    if missing := ", ".join(preview.missing_blocks):
        click.echo(f"{target.name} does not have, or show, {missing}", err=True)
    if output is None:
        click.echo(as_toml(target, preview), nl=False)
        return
    try:
        output.write_text(as_toml(target, preview), encoding="utf-8")
    except OSError as error:
        raise click.ClickException(f"cannot write {output}: {reason(error)}") from None


@params.command(epilog=examples("reader params diff gate gate.toml"))
@reader_target
@_file_argument
def diff(target: Target, file: Path) -> None:
    """Show what `apply` would change. The exit status is 3 if there is anything."""
    preview = look(target, Look(wanted=_load_or_exit(file, target)))
    show_changes(target, preview)
    if preview.changes:
        sys.exit(EXIT_DIFFERENT)


@params.command(epilog=examples("reader params apply gate gate.toml"))
@reader_target
@_file_argument
@yes_option
@backup_option
def apply(target: Target, file: Path, yes: bool, backup: Path | None) -> None:
    """Set the parameters that FILE names, after asking and saving a backup."""
    wanted = _load_or_exit(file, target)
    change(target, look(target, Look(wanted=wanted)), yes=yes, backup=backup)


@params.command(
    "set", epilog=examples("reader params set gate rf.power_w=2 filter.valid_time_ms=1000")
)
@reader_target
@click.argument("assignments", metavar="KEY=VALUE...", nargs=-1, required=True)
@yes_option
@backup_option
def set_(target: Target, assignments: tuple[str, ...], yes: bool, backup: Path | None) -> None:
    """Set single parameters, after asking and saving a backup. `dump` lists the keys."""
    try:
        wanted = parameter_file.parse(
            assignments, target.model.name, memory_type(target).parameters
        )
    except ConfigError as error:
        raise click.UsageError(str(error)) from None
    change(target, look(target, Look(wanted=wanted)), yes=yes, backup=backup)


def _load_or_exit(path: Path, target: Target) -> dict[str, Value]:
    with exit_on_mistakes(path):
        return parameter_file.load(path, target.model.name, memory_type(target).parameters)
