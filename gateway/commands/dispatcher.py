"""Checks each request, hands those that may run to their reader, and answers all."""

import asyncio
import time
from collections.abc import Callable, Mapping
from typing import Any

import structlog

from adapters.common.tasks import stop
from adapters.interface.commands.declaration import Arguments, Command, CommandError, Result
from adapters.interface.commands.mailbox import MAX_WAIT_S, MAX_WAITING
from adapters.registry import FAILED_PLUGINS, MODELS
from gateway import metrics
from gateway.commands.recent_replies import RecentReplies
from gateway.commands.requests import encode_reply, parse_arguments, parse_request
from gateway.journal import Journal
from gateway.readers.supervisor import Reader
from gateway.requests import request_id
from gateway.settings.mistakes import suggest
from gateway.settings.tables import is_name

log = structlog.get_logger()

_INTERRUPTED = CommandError(
    "interrupted", "the gateway stopped; it may or may not have taken effect"
)


class _ReaderCommands:
    def __init__(self, journal: Journal, reader: str) -> None:
        self.replies = RecentReplies(journal, reader)
        self.running: dict[str, asyncio.Task[None]] = {}


class Dispatcher:
    def __init__(
        self, readers: Mapping[str, Reader], journal: Journal, reply: Callable[[str, bytes], None]
    ) -> None:
        self._readers = readers
        self._journal = journal
        self._reply = reply
        self._by_reader: dict[str, _ReaderCommands] = {}

    def receive(self, name: str, payload: bytes, *, retained: bool) -> None:
        """An empty payload only takes a retained one away."""
        if not payload or not is_name(name):
            return
        id_, reader = request_id(payload), self._readers.get(name)
        try:
            if retained:
                raise CommandError("retained", "a retained command never runs")
            if reader is None:
                raise CommandError("offline", "the gateway has no reader of this name")
            self._admit(reader, id_, *parse_request(payload))
        except CommandError as error:
            if reader:
                metrics.COMMANDS.labels(name, error.code).inc()
            self._reply(name, encode_reply(id_, error))

    async def finish(self) -> None:
        """Call this once the readers have stopped, and so have failed what was waiting."""
        tasks = [task for each in self._by_reader.values() for task in each.running.values()]
        if tasks:
            await asyncio.wait(tasks, timeout=1)
            await stop(*tasks)

    def _admit(
        self, reader: Reader, id_: str | int | None, name: str, values: dict[str, Any]
    ) -> None:
        if (commands := self._by_reader.get(reader.name)) is None:
            commands = self._by_reader[reader.name] = _ReaderCommands(self._journal, reader.name)
        if (key := str(id_)) in commands.running:
            return  # Its one reply is yet to come.
        if reply := commands.replies.get(key):
            metrics.COMMANDS.labels(reader.name, "repeated").inc()
            self._reply(reader.name, reply)
            return
        command = _allowed(reader, name)
        arguments = parse_arguments(command, values)
        if not reader.state.online:
            raise CommandError("offline", "; ".join(reader.state.status.problems))
        reader.sink.mailbox.check_open()
        if len(commands.running) >= MAX_WAITING:
            raise CommandError("busy", f"{MAX_WAITING} commands are waiting already")
        task = asyncio.create_task(self._run(reader, commands.replies, id_, command, arguments))
        commands.running[key] = task
        task.add_done_callback(lambda _: commands.running.pop(key))

    async def _run(
        self,
        reader: Reader,
        replies: RecentReplies,
        id_: str | int | None,
        command: Command,
        arguments: Arguments,
    ) -> None:
        handler = MODELS[reader.settings.model].commands[command]
        begun, deadline = False, time.monotonic() + MAX_WAIT_S

        async def run_once(console: object, arguments: Arguments) -> Result:
            nonlocal begun
            begun = True
            noted = await asyncio.shield(replies.keep(str(id_), encode_reply(id_, _INTERRUPTED)))
            if not noted or time.monotonic() > deadline:
                begun = False
                replies.forget(str(id_))
                raise CommandError(
                    "busy", "the disk did not take its id in time, so it did not run"
                )
            return await handler(console, arguments)

        outcome: Result | CommandError
        try:
            outcome = await reader.sink.mailbox.run(run_once, arguments)
        except CommandError as error:
            outcome = error
        except Exception:
            log.exception(f"{command.name} has failed", reader=reader.name)
            outcome = CommandError("internal", "please report this with the gateway's log")
        verdict = outcome.code if isinstance(outcome, CommandError) else "ok"
        metrics.COMMANDS.labels(reader.name, verdict).inc()
        log.info(f"command {command.name}: {verdict}", reader=reader.name, id=id_)
        reply = encode_reply(id_, outcome)
        if begun:
            replies.keep(str(id_), reply)
        self._reply(reader.name, reply)


def _allowed(reader: Reader, name: str) -> Command:
    if (model := MODELS.get(reader.settings.model)) is None:
        raise CommandError("offline", FAILED_PLUGINS[reader.settings.model])
    if (command := model.command(name)) is None:
        advice = suggest(name[:64], [each.name for each in model.commands])
        raise CommandError("unknown_command", f"{model.name} has no such command; {advice}")
    if name not in reader.settings.commands:
        raise CommandError("not_allowed", f"add {name} to the reader's `commands` to allow it")
    return command
