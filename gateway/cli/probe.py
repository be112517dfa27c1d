"""`rfid-gateway probe`: find the readers on one port, and print their configuration."""

import asyncio
import os
import time
from pathlib import Path

import click
from click.core import ParameterSource

from adapters.interface.errors import ReaderError
from adapters.interface.probe import search
from adapters.interface.probe.wire import Patience
from adapters.links.addresses import Port, SerialPath, parse_port
from adapters.registry import all_probers
from gateway.cli.direct import running_readers
from gateway.cli.options import config_option, load_or_exit
from gateway.settings import ConfigError, Settings, load
from gateway.settings.readers import check_reader_name

PATIENCE = Patience()


@click.command()
@click.argument("port", type=parse_port)
@click.option(
    "--name",
    type=check_reader_name,
    default="reader",
    metavar="NAME",
    help="The table's name in the output.",
)
@click.option("--bus", is_flag=True, help="Call every bus address, even if one reader answers.")
@config_option
def probe(port: Port, name: str, bus: bool, config: Path) -> None:
    """Find the readers on PORT, and print a table for each.

    PORT is a serial port such as /dev/ttyUSB0, tcp://HOST:PORT or usb://. Nothing in a reader is
    changed. The configuration, if there is one, tells which ports the running gateway holds.

    Finding nothing exits with 1, within about 35 s on a silent serial port and 12 s on TCP. No
    probe takes more than 180 s.
    """
    _refuse_if_held(port, _settings(config))
    began_at = time.monotonic()

    def tell(step: str) -> None:
        click.echo(f"{time.monotonic() - began_at:5.1f} s  {step}", err=True)

    try:
        found = asyncio.run(search.probe(port, all_probers(), tell, PATIENCE, bus=bus))
    except ReaderError as error:
        raise click.ClickException(str(error)) from None
    tables = (
        each.table(f"{name}-{each.keys.get('address')}" if len(found) > 1 else name)
        for each in found
    )
    click.echo("\n" + "\n\n".join(tables))


def _settings(config: Path) -> Settings | None:
    """A probe often comes before there is a configuration, or one that is complete."""
    if click.get_current_context().get_parameter_source("config") != ParameterSource.DEFAULT:
        return load_or_exit(config, files_of=[])
    try:
        return load(config, files_of=[])
    except ConfigError:
        if os.access(config, os.F_OK):
            click.echo(f"cannot use {config} to tell which ports the gateway holds", err=True)
        return None


def _refuse_if_held(port: Port, settings: Settings | None) -> None:
    if settings is None:
        return
    users = {name for name, each in settings.readers.items() if _real(each.port) == _real(port)}
    if users and (held := users & running_readers(settings)):
        raise click.ClickException(
            f"the running gateway holds {port} for {', '.join(sorted(held))}, so it was left "
            "alone. Stop the gateway first: sudo systemctl stop rfid-gateway"
        )


def _real(port: Port | None) -> Port | None:
    return SerialPath(os.path.realpath(port.path)) if isinstance(port, SerialPath) else port
