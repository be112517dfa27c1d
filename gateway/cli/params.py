"""`rfid-gateway reader params dump | diff | apply`."""

import sys
from pathlib import Path

import click

from adapters.interface.errors import reason
from adapters.interface.parameters.declaration import Values
from gateway.cli import parameter_file
from gateway.cli.change import backup_option, connect, look, memory_type, yes_option
from gateway.cli.direct import Target, reader_target
from gateway.cli.options import exit_on_mistakes

EXIT_DIFFERENT = 3

_file_argument = click.argument("file", type=click.Path(exists=True, path_type=Path))


@click.group()
def params() -> None:
    """A reader's stored parameters as a TOML file."""


@params.command()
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
    reader = look(target)
    blocks = dict.fromkeys(each.block for each in reader.memory.parameters)
    if missing := ", ".join(block for block in blocks if block not in reader.image):
        click.echo(f"{target.name} does not have, or show, {missing}", err=True)
    if output is None:
        click.echo(reader.as_toml(), nl=False)
        return
    try:
        output.write_text(reader.as_toml(), encoding="utf-8")
    except OSError as error:
        raise click.ClickException(f"cannot write {output}: {reason(error)}") from None


@params.command()
@reader_target
@_file_argument
def diff(target: Target, file: Path) -> None:
    """Show what `apply` would change. The exit status is 3 if there is anything."""
    wanted = _load_or_exit(file, target)
    if look(target).plan(wanted).changes:
        sys.exit(EXIT_DIFFERENT)


@params.command()
@reader_target
@_file_argument
@yes_option
@backup_option
def apply(target: Target, file: Path, yes: bool, backup: Path | None) -> None:
    """Set the parameters that FILE names, after asking and saving a backup."""
    wanted = _load_or_exit(file, target)
    connect(target, lambda reader: reader.change(wanted, yes=yes, backup=backup))


def _load_or_exit(path: Path, target: Target) -> Values:
    with exit_on_mistakes(path):
        return parameter_file.load(path, target.model.name, memory_type(target).parameters)
