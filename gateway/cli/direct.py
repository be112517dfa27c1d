"""Talking to a configured reader from the command line, where no service does."""

import asyncio
import functools
import re
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any, TypeVar

import click

from adapters.interface.commands.declaration import CommandError
from adapters.interface.errors import ReaderError
from adapters.interface.model import Model
from adapters.links.addresses import parse_port
from adapters.links.pool import Links
from adapters.registry import FAILED_PLUGINS, MODELS
from gateway.cli.options import config_option, load_or_exit
from gateway.journal.folder import Folder
from gateway.mqtt.topics import Topics
from gateway.settings import ReaderConfig, Settings
from gateway.settings.mistakes import suggest

T = TypeVar("T")

ASK_SERVICE_S = 2
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


@dataclass(frozen=True)
class Target:
    name: str
    settings: ReaderConfig
    gateway_settings: Settings

    @property
    def model(self) -> Model:
        return MODELS[self.settings.model]

    def run(self, work: Callable[[Any], Awaitable[T]]) -> T:
        """`work` takes the model's console."""
        self.check_free()
        try:
            return asyncio.run(self._run(work))
        except (ReaderError, CommandError) as error:
            raise click.ClickException(f"{self.name}: {error}") from None

    def check_free(self) -> None:
        """A reader that serves one client may drop the service for us, so we do not even try."""
        everything = self.gateway_settings
        users = {
            name for name, each in everything.readers.items() if each.port == self.settings.port
        }
        if users & running_readers(everything):
            topic = Topics(everything.mqtt.topic_prefix, everything.gateway.id).command(self.name)
            raise click.ClickException(
                f"{self.name}: the running gateway holds {self.settings.port}. Stop it first "
                "(sudo systemctl stop rfid-gateway), or list a command in the reader's `commands` "
                f"and send it to {topic}"
            )

    async def _run(self, work: Callable[[Any], Awaitable[T]]) -> T:
        if self.model.console is None:
            raise CommandError("unsupported", f"{self.model.name} takes no commands")
        async with Links().line(self.settings) as line:
            return await work(await self.model.console(self.settings, line))


def running_readers(settings: Settings) -> set[str]:
    """The readers of the service that runs with these settings, if one does."""
    listen = settings.http.listen
    service = HTTPConnection(_LOOPBACK.get(listen.host, listen.host), listen.port, ASK_SERVICE_S)
    with suppress(OSError, HTTPException), closing(service):
        service.request("GET", "/metrics")
        text = service.getresponse().read().decode(errors="replace")
        if "rfid_build_info" in text:
            return set(re.findall(r'^rfid_reader_up\{reader="(.+)"\}', text, re.MULTILINE))
    return set(settings.readers) if Folder(settings.gateway.state_dir).claimed() else set()


def reader_target(function: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the argument NAME and the options that find the reader, as `target`."""

    @click.argument("name")
    @config_option
    @click.option(
        "--port", type=parse_port, metavar="PORT", help="In place of the reader's `port`."
    )
    @functools.wraps(function)
    def command(name: str, config: Path, port: object, **options: object) -> None:
        everything = load_or_exit(config, files_of=[("readers", name)])
        if (settings := everything.readers.get(name)) is None:
            advice = suggest(name, everything.readers)
            raise click.UsageError(f"{config} has no reader {name!r}; {advice}")
        if settings.model not in MODELS:
            raise click.ClickException(f"{name}: {FAILED_PLUGINS[settings.model]}")
        if port:
            settings = settings.model_copy(update={"port": port})
        if settings.port is None:
            raise click.UsageError(f"{name} has no `port`; give --port tcp://HOST:PORT")
        function(target=Target(name, settings, everything), **options)

    return command
