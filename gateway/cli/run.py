"""`rfid-gateway run`."""

import asyncio
import gc
import resource
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from gateway import stderr
from gateway.cli.examples import examples
from gateway.cli.options import config_option, load_or_exit

# Each event makes a few short-lived objects, and none is part of a cycle.
GC_THRESHOLD = 20_000


@click.command(epilog=examples("run --config gateway.toml"))
@config_option
def run(config: Path) -> None:
    """Run the service, until SIGTERM or Ctrl-C. SIGHUP reloads the configuration."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # Until the service handles it.
    stderr.QUEUE.install()
    settings = load_or_exit(config)
    # structlog would load rich, for tracebacks in colour that we never print: 4 MB.
    modules: dict[str, Any] = sys.modules
    modules.setdefault("rich", None)
    import structlog

    from gateway import logs
    from gateway.service import Service, StartError

    logs.configure(settings.log.level, settings.log.format)
    # The usual 1,024 descriptors are too few: each of 1,000 readers may take up to five.
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    gc.collect()
    gc.freeze()
    gc.set_threshold(GC_THRESHOLD)
    try:
        asyncio.run(Service(config, settings).run())
    except StartError as error:
        structlog.get_logger().error(str(error))
        raise SystemExit(1) from None
