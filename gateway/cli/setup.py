"""`rfid-gateway reader setup`."""

from pathlib import Path
from typing import get_args

import click

from adapters.interface.parameters.destination import find_destination, parse_destination
from adapters.interface.reports import Detail
from adapters.links.addresses import Endpoint
from gateway.cli.change import ConnectedReader, backup_option, connect, yes_option
from gateway.cli.direct import Target, reader_target
from gateway.readers import needs


@click.command()
@reader_target
@click.option(
    "--destination",
    metavar="ADDRESS[:PORT]",
    help="Where the reader is to send notifications. Default: `listen`, with the address "
    "from which the reader is reached in place of 0.0.0.0.",
)
@yes_option
@backup_option
def setup(target: Target, destination: str | None, yes: bool, backup: Path | None) -> None:
    """Set a reader up for the mode that the configuration names."""
    listen = target.settings.listen
    given = None if destination is None else _parsed(destination, listen)
    details = [each for each in get_args(Detail) if needs.unmet(target.settings, each, "setup")]

    async def work(reader: ConnectedReader) -> None:
        memory = reader.memory
        send_to = given or (listen and find_destination(listen, memory.session.line.link))
        wanted = {**memory.setup(reader.values, send_to), **memory.supply(reader.values, details)}
        await reader.change(wanted, yes=yes, backup=backup)
        click.echo(f"The parameters of {target.name} suit {target.settings.mode} mode.")
        for advice in memory.advice():
            click.echo(f"Note: {advice}.")

    connect(target, work)


def _parsed(destination: str, listen: Endpoint | None) -> Endpoint:
    if listen is None:
        raise click.UsageError("--destination is for a reader that has `listen`")
    try:
        return parse_destination(destination, listen)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--destination") from None
