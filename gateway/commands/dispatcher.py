"""Checks each request, hands those that may run to their reader, and answers all."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import structlog

from adapters.common.tasks import stop
from adapters.interface.commands.declaration import Arguments, Command, CommandError, Result
from adapters.interface.commands.mailbox import MAX_WAIT_S, MAX_WAITING
from adapters.interface.model import Model
from adapters.registry import FAILED_PLUGINS, MODELS
from gateway import metrics
from gateway.command_table import command_named, commands_of, is_listing
from gateway.commands.digest import Digest
from gateway.commands.handlers import handler_of
from gateway.commands.listings import Listings
from gateway.commands.recent_replies import RecentReplies
from gateway.commands.requests import encode_reply, parse_arguments, parse_request, with_id
from gateway.journal import Journal
from gateway.readers.supervisor import Reader
from gateway.requests import ReturnPath, request_id
from gateway.settings.mistakes import suggest
from gateway.settings.tables import is_name

log = structlog.get_logger()

# Of the requests for one command that runs, so many get a reply of their own.
MAX_ASKERS = 16

_INTERRUPTED = CommandError(
    "interrupted", "the gateway stopped; it may or may not have taken effect"
)


class _Asker(NamedTuple):
    id: str | int | None
    path: ReturnPath


@dataclass
class _Running:
    request: Digest
    # The first request, then each repeat that wants its reply in another way.
    askers: list[_Asker]
    task: asyncio.Task[None] = field(init=False)


class _ReaderCommands:
    def __init__(self, journal: Journal, reader: str) -> None:
        self.replies = RecentReplies(journal, reader)
        self.listings = Listings()
        self.running: dict[str, _Running] = {}


class Dispatcher:
    def __init__(
        self,
        readers: Mapping[str, Reader],
        journal: Journal,
        reply: Callable[[str, bytes, ReturnPath], None],
        max_reply_bytes: Callable[[str, ReturnPath], int],
    ) -> None:
        self._readers = readers
        self._journal = journal
        self._reply = reply
        self._max_reply_bytes = max_reply_bytes
        self._by_reader: dict[str, _ReaderCommands] = {}

    def receive(self, name: str, payload: bytes, path: ReturnPath, *, retained: bool) -> None:
        """An empty payload only takes a retained one away."""
        if not payload or not is_name(name):
            return
        id_, reader = request_id(payload), self._readers.get(name)
        try:
            if retained:
                raise CommandError("retained", "a retained command never runs")
            if reader is None:
                raise CommandError("offline", "the gateway has no reader of this name")
            self._admit(reader, _Asker(id_, path), *parse_request(payload))
        except CommandError as error:
            if reader:
                metrics.COMMANDS.labels(name, error.code).inc()
            self._reply(name, encode_reply(id_, error), path)

    async def finish(self) -> None:
        """Call this once the readers have stopped, and so have failed what was waiting."""
        tasks = [run.task for each in self._by_reader.values() for run in each.running.values()]
        if tasks:
            await asyncio.wait(tasks, timeout=1)
            await stop(*tasks)

    def _admit(self, reader: Reader, asker: _Asker, name: str, values: dict[str, Any]) -> None:
        if (commands := self._by_reader.get(reader.name)) is None:
            commands = self._by_reader[reader.name] = _ReaderCommands(self._journal, reader.name)
        if running := commands.running.get(key := str(asker.id)):
            _check_repeat(reader, running.request, name, values)
            _join(running, asker)
            return
        if not reader.settings.patron_ids:
            commands.replies.forget_unchecked_blocks()
        if kept := commands.replies.get(key):
            _check_repeat(reader, kept.request, name, values)
            metrics.COMMANDS.labels(reader.name, "repeated").inc()
            self._reply(reader.name, with_id(kept.reply, asker.id), asker.path)
            return
        command = _allowed(reader, name)
        arguments = parse_arguments(command, values)
        if not reader.state.online:
            raise CommandError("offline", "; ".join(reader.state.status.problems))
        if not is_listing(_model(reader), name):
            reader.sink.mailbox.check_open()
        if len(commands.running) >= MAX_WAITING:
            raise CommandError("busy", f"{MAX_WAITING} commands are waiting already")
        running = commands.running[key] = _Running(Digest.of(name, arguments), [asker])
        running.task = asyncio.create_task(
            self._run(reader, commands, asker.id, command, arguments)
        )

    async def _run(
        self,
        reader: Reader,
        commands: _ReaderCommands,
        id_: str | int | None,
        command: Command,
        arguments: Arguments,
    ) -> None:
        model, settings = _model(reader), reader.settings
        replies, key = commands.replies, str(id_)
        request = commands.running[key].request
        begun, deadline = False, time.monotonic() + MAX_WAIT_S

        async def run_once(console: object, arguments: Arguments) -> Result:
            nonlocal begun
            begun = True
            noted = await asyncio.shield(
                replies.keep(key, request, encode_reply(id_, _INTERRUPTED))
            )
            if not noted or time.monotonic() > deadline:
                begun = False
                replies.forget(key)
                raise CommandError(
                    "busy", "the disk did not take its id in time, so it did not run"
                )
            return await handler_of(model, command, settings, reader)(console, arguments)

        def begin() -> Awaitable[Result]:
            if not is_listing(model, command.name):
                return reader.sink.mailbox.run(run_once, arguments)
            room = self._max_reply_bytes(reader.name, commands.running[key].askers[0].path)
            room -= len(encode_reply(id_, {}))
            return commands.listings.run(model, reader, command, arguments, room)

        outcome: Result | CommandError
        try:
            outcome = await begin()
        except CommandError as error:
            outcome = error
        except Exception:
            log.exception(f"{command.name} has failed", reader=reader.name)
            outcome = CommandError("internal", "please report this with the gateway's log")
        finally:
            askers = commands.running.pop(key).askers
        verdict = outcome.code if isinstance(outcome, CommandError) else "ok"
        metrics.COMMANDS.labels(reader.name, verdict).inc()
        log.info(f"command {command.name}: {verdict}", reader=reader.name, id=id_)
        reply = encode_reply(id_, outcome)
        if begun:
            replies.keep(key, request, reply, checked=not settings.patron_ids)
        for asker in askers:
            self._reply(reader.name, with_id(reply, asker.id), asker.path)


def _join(running: _Running, asker: _Asker) -> None:
    if asker in running.askers:
        return
    if len(running.askers) < MAX_ASKERS:
        running.askers.append(asker)
    else:
        metrics.REPLIES_DROPPED.inc()


def _check_repeat(reader: Reader, first: Digest | None, name: str, values: dict[str, Any]) -> None:
    """A repeat is answered even if its command has ceased to be allowed."""
    if first is None:
        return
    command = command_named(_model(reader), name)
    with suppress(CommandError):
        if command and Digest.of(name, parse_arguments(command, values)).matches(first):
            return
    raise CommandError(
        "id_reused",
        "this id belongs to another command, or to other arguments; this one did not run. "
        "Give each command a new id",
    )


def _model(reader: Reader) -> Model:
    if (model := MODELS.get(reader.settings.model)) is None:
        raise CommandError("offline", FAILED_PLUGINS[reader.settings.model])
    return model


def _allowed(reader: Reader, name: str) -> Command:
    model = _model(reader)
    if (command := command_named(model, name)) is None:
        advice = suggest(name[:64], [each.name for each in commands_of(model)])
        raise CommandError("unknown_command", f"{model.name} has no such command; {advice}")
    if name not in reader.settings.commands:
        raise CommandError("not_allowed", f"add {name} to the reader's `commands` to allow it")
    return command
