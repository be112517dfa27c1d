"""Finding the gateway that runs on a configuration, and having it read that anew."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click

from gateway.control.client import Client
from gateway.control.requests import Reload
from gateway.control.wire import ControlError

# What systemd gives the service. A command that it has not started would not know.
INSTALLED_STATE_DIR = Path("/var/lib/rfid-gateway")


def find_service(config: Path, state_dir: Path) -> Client | None:
    if service := Client.find(state_dir):
        return service
    with suppress(ControlError):
        if (service := Client.find(INSTALLED_STATE_DIR)) and service.runs_on(config):
            return service
    return None


def reload(service: Client, config: Path) -> None:
    if not service.runs_on(config):
        click.echo(f"Note: the running gateway reads {service.config}, not this file.", err=True)
    elif mistakes := service.ask(Reload(), list[str]):
        lines = "".join(f"\n  {mistake}" for mistake in mistakes)
        raise ControlError(f"the running gateway refuses {config}, and runs on as before:{lines}")
    else:
        click.echo("The running gateway has reloaded its configuration.", err=True)


@contextmanager
def exit_on_failure() -> Iterator[None]:
    try:
        yield
    except ControlError as error:
        raise click.ClickException(str(error)) from None
