"""The command line. Each command is a module here, imported only when it is called."""

from importlib import import_module

import click

from gateway import __version__

# In the order of `--help`. Module `name` of this package holds the click command `name`.
COMMANDS = (
    "run",
    "check",
    "status",
    "tail",
    "collect",
    "probe",
    "reader",
    "tag",
    "support",
    "decode",
    "journal",
    "schema",
    "demo",
    "simulate",
)


class _LazyGroup(click.Group):
    """Keeps what the tools import out of the service's memory."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"{__name__}.{cmd_name}"), cmd_name)
        return command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="rfid-gateway", message="%(prog)s %(version)s")
def main() -> None:
    """Deliver the reads of FEIG and Scemtec RFID readers to MQTT, and lose none."""
