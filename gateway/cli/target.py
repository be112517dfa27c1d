"""A configured reader, reached through the gateway if that runs, and else on its port."""

import asyncio
import functools
from collections.abc import Callable
from contextlib import AsyncExitStack, ExitStack, closing
from pathlib import Path
from typing import TypeVar

import click
from msgspec.structs import replace

from adapters.interface.model import Model
from adapters.links.addresses import Port, parse_port
from adapters.links.pool import Links
from adapters.registry import FAILED_PLUGINS, MODELS
from gateway.cli.options import config_option, load_or_exit
from gateway.cli.running import exit_on_failure, find_service
from gateway.cli.unreached import refuse_if_held
from gateway.control.access import Access, at_port
from gateway.control.client import Client
from gateway.control.operations import OPERATIONS, failures_of
from gateway.control.requests import RunCommand, Runs, ToReader, Write
from gateway.control.wire import ControlError
from gateway.settings import Settings
from gateway.settings.loader import export_reader
from gateway.settings.mistakes import suggest

T = TypeVar("T")


class Target:
    """Its methods raise ControlError."""

    def __init__(self, name: str, everything: Settings, config: Path, port: Port | None) -> None:
        """`port` takes the place of the reader's own."""
        self.name = name
        self.gateway_settings = everything
        self.config = config
        self.settings = everything.readers[name]
        self._table = self._configured_table = export_reader(everything, name)
        if port:
            self.settings = self.settings.model_copy(update={"port": port})
            self._table = self._table | {"port": str(port)}
        self._resources = ExitStack()
        self._opened: tuple[asyncio.Runner, Access] | None = None

    @property
    def model(self) -> Model:
        return MODELS[self.settings.model]

    @functools.cached_property
    def service(self) -> Client | None:
        return find_service(self.config, self.gateway_settings.gateway.state_dir)

    @property
    def needs_reload(self) -> bool:
        """Whether a gateway runs, and does not have the reader's table as it is now."""
        request = Runs(reader=self.name, table=self._configured_table)
        return self.service is not None and not self.service.ask(request, bool)

    def ask(self, request: ToReader, result: type[T]) -> T:
        request = replace(request, reader=self.name, table=self._table)
        try:
            return self._ask(request, result)
        except KeyboardInterrupt:
            if not isinstance(request, RunCommand | Write):
                raise
            outcome = "the gateway finishes this" if self.service else "it may be partly done"
            raise ControlError(f"{self.name}: interrupted, but {outcome}") from None

    def _ask(self, request: ToReader, result: type[T]) -> T:
        if self.service:
            return self.service.ask(request, result)
        with failures_of(self.name):
            runner, access = self._opened = self._opened or self._open()
            answer: T = runner.run(OPERATIONS[type(request)](access, request))
        return answer

    def close(self) -> None:
        """Give up the port, until the next request."""
        self._opened = None
        self._resources.close()

    def _open(self) -> tuple[asyncio.Runner, Access]:
        if self.settings.port is None:
            raise click.UsageError(f"{self.name} has no `port`; give --port tcp://HOST:PORT")
        refuse_if_held(self.settings.port, self.gateway_settings)
        runner, stack = self._resources.enter_context(asyncio.Runner()), AsyncExitStack()
        self._resources.callback(lambda: runner.run(stack.aclose()))
        return runner, runner.run(stack.enter_async_context(at_port(self.settings, Links())))


def reader_target(function: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the argument NAME and the options that find the reader, as `target`."""

    @click.argument("name")
    @config_option
    @click.option(
        "--port", type=parse_port, metavar="PORT", help="In place of the reader's `port`."
    )
    @functools.wraps(function)
    def command(name: str, config: Path, port: Port | None, **options: object) -> None:
        everything = load_or_exit(config, files_of=[("readers", name)])
        if (settings := everything.readers.get(name)) is None:
            advice = suggest(name, everything.readers)
            raise click.UsageError(f"{config} has no reader {name!r}; {advice}")
        if settings.model not in MODELS:
            raise click.ClickException(f"{name}: {FAILED_PLUGINS[settings.model]}")
        with exit_on_failure(), closing(Target(name, everything, config, port)) as target:
            function(target=target, **options)

    return command
