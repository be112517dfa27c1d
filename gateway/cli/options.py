"""What the commands that read the configuration share."""

import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from adapters.registry import FAILED_PLUGINS
from gateway.settings import ConfigError, Settings, load
from gateway.settings.mistakes import Key

EXIT_BAD_CONFIG = 2
DEFAULT_CONFIG = Path("/etc/rfid-gateway/gateway.toml")

config_option = click.option(
    "--config",
    type=click.Path(path_type=Path, readable=False),
    default=str(DEFAULT_CONFIG),
    show_default=True,
    metavar="FILE",
    help="The configuration.",
)
state_dir_option = click.option(
    "--state-dir",
    type=click.Path(path_type=Path, readable=False),
    metavar="FOLDER",
    help="The journal's folder, in place of a configuration.",
)


def load_or_exit(
    path: Path, files_of: Collection[Key] | None = None, unseen: list[str] | None = None
) -> Settings:
    with exit_on_mistakes(path):
        return load(path, files_of, unseen)


def warn_of_failed_plugins() -> None:
    for why in FAILED_PLUGINS.values():
        click.echo(f"warning: {why}", err=True)


@contextmanager
def exit_on_mistakes(path: Path) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        for mistake in error.mistakes:
            click.echo(f"{click.format_filename(path)}: {mistake}", err=True)
        sys.exit(EXIT_BAD_CONFIG)
