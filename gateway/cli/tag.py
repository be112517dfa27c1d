"""`rfid-gateway tag …`."""

import click

from gateway.cli.examples import examples
from gateway.cli.generated import subcommands

tag = click.Group(
    "tag",
    list(subcommands("tag")),
    help="Read and write the tags at a reader.",
    epilog=examples("tag inventory desk"),
)
