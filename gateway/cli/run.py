"""`rfid-gateway run`."""

import asyncio
import signal
from pathlib import Path

import click
import structlog

from gateway import logs
from gateway.cli.options import config_option, load_or_exit
from gateway.service import Service, StartError


@click.command()
@config_option
def run(config: Path) -> None:
    """Run the service, until SIGTERM or Ctrl-C. SIGHUP reloads the configuration."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # Until the service handles it.
    settings = load_or_exit(config)
    logs.configure(settings.log.level, settings.log.format)
    try:
        asyncio.run(Service(config, settings).run())
    except StartError as error:
        structlog.get_logger().error(str(error))
        raise SystemExit(1) from None
