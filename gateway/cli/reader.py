"""`rfid-gateway reader …`."""

import click

from gateway.cli.capture import capture
from gateway.cli.examples import examples
from gateway.cli.generated import subcommands
from gateway.cli.params import params
from gateway.cli.setup import setup

reader = click.Group(
    "reader",
    [capture, params, setup, *subcommands("reader")],
    help="Set up, inspect and control a reader.",
    epilog=examples("reader setup gate", "reader info gate"),
)
