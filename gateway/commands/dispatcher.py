"""Judges each request, hands those that may run to their reader, and answers all."""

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
from gateway.commands.memory import Memory
from gateway.commands.requests import encode_reply, parse_arguments, parse_request, request_id
from gateway.journal import Journal
from gateway.readers.supervisor import Reader
from gateway.settings.mistakes import suggest
from gateway.settings.tables import is_name

log = structlog.get_logger()

_CUT_OFF = CommandError("interrupted", "the gateway stopped; it may or may not have taken effect")


class _Desk:
    """One reader's commands."""

    def __init__(self, memory: Memory) -> None:
        self.memory = memory
        self.running: dict[str, asyncio.Task[None]] = {}


class Dispatcher:
    def __init__(
        self, readers: Mapping[str, Reader], journal: Journal, reply: Callable[[str, bytes], None]
    ) -> None:
        self._readers = readers
        self._journal = journal
        self._reply = reply
        self._desks: dict[str, _Desk] = {}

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
        tasks = [task for desk in self._desks.values() for task in desk.running.values()]
        if tasks:
            await asyncio.wait(tasks, timeout=1)
            await stop(*tasks)

    def _admit(
        self, reader: Reader, id_: str | int | None, name: str, values: dict[str, Any]
    ) -> None:
        if (desk := self._desks.get(reader.name)) is None:
            desk = self._desks[reader.name] = _Desk(Memory(self._journal, reader.name))
        if (key := str(id_)) in desk.running:
            return  # Its one reply is yet to come.
        if reply := desk.memory.recall(key):
            metrics.COMMANDS.labels(reader.name, "repeated").inc()
            self._reply(reader.name, reply)
            return
        command = _allowed(reader, name)
        arguments = parse_arguments(command, values)
        if not reader.state.online:
            raise CommandError("offline", "; ".join(reader.state.status.problems))
        reader.sink.mailbox.check_open()
        if len(desk.running) >= MAX_WAITING:
            raise CommandError("busy", f"{MAX_WAITING} commands are waiting already")
        task = asyncio.create_task(self._run(reader, desk.memory, id_, command, arguments))
        desk.running[key] = task
        task.add_done_callback(lambda _: desk.running.pop(key))

    async def _run(
        self,
        reader: Reader,
        memory: Memory,
        id_: str | int | None,
        command: Command,
        arguments: Arguments,
    ) -> None:
        handler = MODELS[reader.settings.model].commands[command]
        begun, deadline = False, time.monotonic() + MAX_WAIT_S

        async def run_once(console: object, arguments: Arguments) -> Result:
            nonlocal begun
            begun = True
            noted = await asyncio.shield(memory.keep(str(id_), encode_reply(id_, _CUT_OFF)))
            if not noted or time.monotonic() > deadline:
                begun = False
                memory.forget(str(id_))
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
            memory.keep(str(id_), reply)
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
