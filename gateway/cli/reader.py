"""`rfid-gateway reader …`."""

import click

from gateway.cli.generated import subcommands

reader = click.Group(
    "reader", list(subcommands("reader")), help="Set up, inspect and control a reader."
)
