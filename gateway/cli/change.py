"""Changing a reader's parameters, as `apply` and `setup` both do: show, ask, back up, write."""

import itertools
import json
import os
import shlex
import signal
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import click

from adapters.interface.errors import ReaderError, reason
from adapters.interface.parameters.declaration import Image, Memory, Values
from adapters.interface.parameters.plan import (
    Plan,
    UnfitError,
    make_plan,
    read_image,
    values_of,
    write_blocks,
)
from gateway.cli.direct import Target
from gateway.cli.parameter_file import render
from gateway.cli.terminal import confirm

T = TypeVar("T")

yes_option = click.option(
    "--yes", "-y", is_flag=True, help="Ask nothing, not even after a warning."
)
backup_option = click.option(
    "--backup",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="A new file for the old parameters. Default: in backups/ of the state folder.",
)


def memory_type(target: Target) -> type[Memory]:
    if (known := target.model.parameters) is None:
        raise click.ClickException(
            f"{target.name}: {target.model.name} assumes nothing of a reader's parameters, so "
            "it cannot name, check or set them. Use the maker's tools, or `rfid-gateway reader "
            "raw` with the reader's own manual"
        )
    return known


@dataclass
class ConnectedReader:
    """A connected reader, and its parameters as we found them."""

    target: Target
    memory: Memory
    image: Image
    was_reset: bool = False

    @property
    def values(self) -> Values:
        return values_of(self.memory.parameters, self.image)

    def as_toml(self) -> str:
        return render(self.target.model.name, self.memory.parameters, self.values)

    def plan(self, wanted: Values) -> Plan:
        """Also shows it."""
        try:
            plan = make_plan(self.memory, self.image, wanted)
        except UnfitError as error:
            lines = "".join(f"\n  {mistake}" for mistake in error.args)
            raise click.ClickException(f"{self.target.name}: nothing was written:{lines}") from None
        for change in plan.changes:
            old, new = json.dumps(change.old), json.dumps(change.new)
            later = " (after a reset)" if change.parameter.reset else ""
            click.echo(f"{change.parameter.name}: {old} -> {new}{later}")
        if not plan.changes:
            click.echo(f"{self.target.name}: nothing to change")
        return plan

    async def change(self, wanted: Values, *, yes: bool, backup: Path | None) -> None:
        plan = self.plan(wanted)
        if not plan.changes:
            return
        if self.memory.doubt:
            raise click.ClickException(f"{self.target.name}: nothing was written; see the warning")
        await self._consent(plan, yes)
        path = self._back_up(backup)
        undo = f"rfid-gateway reader params apply {self.target.name} {shlex.quote(str(path))}"
        click.echo(f"Saved a backup. To go back: {undo}")
        try:
            await write_blocks(self.memory, self.image, plan)
        except ReaderError:
            if plan.resets:
                click.echo("The reader was not reset; what was written may need that.", err=True)
            raise
        click.echo(f"Wrote and read back {', '.join(plan.blocks)}.")
        if plan.resets:
            await self.memory.reset([change.parameter for change in plan.changes])
            self.was_reset = True
            click.echo("Reset the reader.")

    async def _consent(self, plan: Plan, yes: bool) -> None:
        name, port = self.target.name, self.target.settings.port
        assert port is not None
        if not yes:
            _ask(f"Write this to {name}{' and reset it' * plan.resets}?")
        if cutting := ", ".join(change.parameter.name for change in plan.cutting(port)):
            _warn(
                f"changing {cutting} may cut the link: if {port} relies on it, "
                "the configuration must change too",
                "Risk the link?",
                yes,
            )
        # Counted last, since records gather while a question waits.
        if (plan.resets or plan.changes_mode) and (unread := await self.memory.unread()):
            cause = "the reset drops" if plan.resets else "the change of mode may drop"
            _warn(f"{cause} {unread}; the gateway can fetch them first", "Drop them?", yes)

    def _back_up(self, path: Path | None) -> Path:
        try:
            path = path or self._new_backup_path()
            with path.open("x", encoding="utf-8") as file:
                file.write(self.as_toml())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise click.ClickException(
                f"cannot save a backup as {error.filename or path}: {reason(error)}. "
                "Nothing was written; name another file with --backup"
            ) from None
        return path

    def _new_backup_path(self) -> Path:
        folder = self.target.gateway_settings.gateway.state_dir / "backups"
        folder.mkdir(parents=True, exist_ok=True)
        stem = f"{self.target.name}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
        paths = (folder / f"{stem}-{number}.toml" for number in itertools.count(1))
        return next(path for path in paths if not path.exists())


def connect(target: Target, work: Callable[[ConnectedReader], Awaitable[T]]) -> T:
    make_memory = memory_type(target)

    async def connected(console: Any) -> T:
        memory = make_memory(console, target.settings)
        try:
            reader = ConnectedReader(target, memory, await read_image(memory))
            if memory.doubt:
                click.secho(f"Warning: {memory.doubt}.", fg="yellow", err=True)
            result = await work(reader)
        except Exception:
            with suppress(ReaderError):
                await memory.resume()
            raise
        if not reader.was_reset:
            await memory.resume()
        return result

    return target.run(connected)


def look(target: Target) -> ConnectedReader:
    """For what needs the reader no longer once its parameters are read."""

    async def work(reader: ConnectedReader) -> ConnectedReader:
        return reader

    return connect(target, work)


def _warn(text: str, question: str, yes: bool) -> None:
    click.secho(f"Warning: {text}.", fg="yellow", err=True)
    if not yes:
        _ask(question)


def _ask(question: str) -> None:
    # asyncio would hold a Ctrl-C back until the question has been answered.
    of_asyncio = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        confirm(question)
    finally:
        signal.signal(signal.SIGINT, of_asyncio)
