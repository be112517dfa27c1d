"""Puts the parts together, runs them until a signal, and takes them down in order."""

import asyncio
import os
import signal
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import structlog

from adapters.common.tasks import stop
from adapters.interface.reports import Loss
from adapters.registry import FAILED_PLUGINS
from gateway import __version__, events, logs, metrics, side_jobs, stderr, systemd
from gateway.capture.debug_log import DebugLog
from gateway.commands.dispatcher import Dispatcher
from gateway.control import handlers
from gateway.control.server import Server
from gateway.health import Health
from gateway.journal import Journal, JournalError, Stored
from gateway.mqtt.publisher import Publisher
from gateway.mqtt.topics import Topics
from gateway.readers.status import ReaderStatus
from gateway.readers.supervisor import Supervisor
from gateway.reloading import reread
from gateway.settings import ConfigError, Settings
from gateway.web import server
from gateway.web.live import LivePage
from gateway.web.recent import Recent
from gateway.web.routes import Routes

if TYPE_CHECKING:
    from gateway.homeassistant.bridge import Bridge

log = structlog.get_logger()

STOP_WITHIN_S = 4.5
# Whoever is told that we have started expects the page and `status`, so the start waits this long
# for each of their sockets.
LISTEN_WAIT_S = 1
_HOME_ASSISTANT = "the bridge to Home Assistant"


class StartError(Exception):
    """The service cannot start. The message says why."""


class Service:
    def __init__(self, config: Path, settings: Settings) -> None:
        self._config = config
        self._settings = settings
        gateway = settings.gateway
        self._topics = Topics(settings.mqtt.topic_prefix, gateway.id)
        self._journal = Journal(
            gateway.state_dir, gateway.cap_bytes, self._announce_damage, gateway.keep_s, gateway.id
        )
        self._publisher = Publisher(self._topics, self._journal)
        self._supervisor = Supervisor(
            gateway.id, self._journal, self._publish_status, self._publisher.tell_loss
        )
        self._debug_log = DebugLog(self._supervisor.links)
        self._dispatcher = Dispatcher(
            self._supervisor.readers,
            self._journal,
            self._publisher.reply,
            self._publisher.max_reply_bytes,
        )
        self._publisher.on_command = self._dispatcher.receive
        self._publisher.history.readers = self._supervisor.readers
        self._health = Health(self._journal, self._publisher, self._supervisor)
        self._publisher.all_problems = self._health.problems
        self._recent = Recent()
        self._journal.on_stored = self._show_events
        self._bridge: Bridge | None = None
        self._http_tried = asyncio.Event()
        self._control_tried = asyncio.Event()
        self._stopping = False
        # Of those who have asked for the next reload: each gets the file's mistakes.
        self._awaiting_reload: list[asyncio.Future[list[str]]] = []
        self._signalled = asyncio.Event()

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._stop)
        loop.add_signal_handler(signal.SIGHUP, self._signalled.set)
        try:
            await self._open()
            await self._work()
        finally:
            await self._journal.close()
        log.info("stopped", pending_events=self._journal.pending)

    async def _open(self) -> None:
        folder = self._settings.gateway.state_dir
        try:
            await self._journal.open(self._settings.readers)
        except JournalError as error:
            raise StartError(f"cannot open the journal in {folder}: {error}") from None
        for warning in filter(None, [self._journal.volatile, *FAILED_PLUGINS.values()]):
            log.warning(warning)

    async def _serve_http(self) -> None:
        routes = Routes(self._health, LivePage(self._health, self._recent, lambda: self._settings))
        await server.run(routes, self._settings.http.listen, self._health.http, self._http_tried)

    async def _serve_control(self) -> None:
        parts = handlers.Parts(
            self._config, lambda: self._settings, self._health, self._recent, self._ask_for_reload
        )
        control = Server(self._settings.gateway.state_dir, self._config, handlers.of(parts))
        await control.run(self._health.control, self._control_tried)

    async def _announce_start(self) -> None:
        await _briefly(self._http_tried)
        log.info(
            f"rfid-gateway {__version__} has started",
            gateway=self._topics.gateway,
            http=f"http://{self._settings.http.listen}",
            pending_events=self._journal.pending,
            run=self._journal.run_name,
        )

    async def _work(self) -> None:
        """If a task other than a side job fails, the process ends, and systemd starts it anew."""
        async with asyncio.TaskGroup() as tasks:
            serving = tasks.create_task(side_jobs.keep_running("the HTTP server", self._serve_http))
            await self._announce_start()
            tasks.create_task(self._journal.run())
            self._publishing = tasks.create_task(self._publisher.run(self._settings.mqtt))
            reporting = tasks.create_task(
                side_jobs.keep_running(
                    "the report to systemd", partial(systemd.report, self._health)
                )
            )
            # After a crash, a reader that is no longer configured would seem online for ever.
            for name in self._journal.backlogs.keys() - self._settings.readers.keys():
                self._publisher.retain(self._topics.reader_status(name), None)
            self._debug_log.apply(self._settings)
            await self._supervisor.apply(self._settings.readers, tasks)
            await self._apply_homeassistant(tasks)
            controlling = tasks.create_task(
                side_jobs.keep_running("the control socket", self._serve_control)
            )
            await _briefly(self._control_tried)
            systemd.notify("READY=1")
            while await self._signalled.wait() and not self._stopping:
                self._signalled.clear()
                await self._reload(tasks)
            systemd.notify("STOPPING=1")
            reporting.cancel()
            await stop(controlling)
            await self._supervisor.stop()
            if self._bridge:
                await self._bridge.stop()
            await self._dispatcher.finish()
            await self._stop_publishing()
            self._journal.finish()
            serving.cancel()

    def _ask_for_reload(self) -> asyncio.Future[list[str]]:
        self._awaiting_reload.append(outcome := asyncio.get_running_loop().create_future())
        self._signalled.set()
        return outcome

    async def _reload(self, tasks: asyncio.TaskGroup) -> None:
        awaiting, self._awaiting_reload, mistakes = self._awaiting_reload, [], []
        systemd.reloading()
        try:
            await self._apply(await reread(self._config, self._settings), tasks)
        except ConfigError as error:
            mistakes = error.mistakes
        systemd.notify("READY=1")
        for outcome in awaiting:
            if not outcome.done():
                outcome.set_result(mistakes)

    async def _apply(self, settings: Settings, tasks: asyncio.TaskGroup) -> None:
        before, self._settings = self._settings, settings
        logs.configure(settings.log.level, settings.log.format)
        self._journal.set_cap(settings.gateway.cap_bytes)
        self._journal.set_keep(settings.gateway.keep_s)
        self._debug_log.apply(settings)
        await self._supervisor.apply(settings.readers, tasks)
        await self._apply_homeassistant(tasks)
        if settings.mqtt != before.mqtt:
            await self._stop_publishing()
            self._publishing = tasks.create_task(self._publisher.run(settings.mqtt))
        log.info("reloaded the configuration")

    async def _apply_homeassistant(self, tasks: asyncio.TaskGroup) -> None:
        with side_jobs.contained(_HOME_ASSISTANT):
            if self._settings.homeassistant and not self._bridge:
                from gateway.homeassistant.bridge import Bridge

                self._bridge = Bridge(self._topics, self._settings, self._supervisor.readers)
            if self._bridge:
                await self._bridge.apply(self._settings, tasks)

    async def _stop_publishing(self) -> None:
        await self._publisher.go_offline()
        await stop(self._publishing)

    def _stop(self) -> None:
        self._stopping = True
        self._signalled.set()
        asyncio.get_running_loop().call_later(STOP_WITHIN_S, _give_up)

    def _publish_status(self, reader: str, status: ReaderStatus) -> None:
        self._publisher.retain(self._topics.reader_status(reader), status)
        if self._bridge:
            with side_jobs.contained(_HOME_ASSISTANT):
                self._bridge.set_online(reader, online=status.online)

    def _show_events(self, reader: str, stored: list[Stored]) -> None:
        with side_jobs.contained("the live page"):
            self._recent.add(reader, stored)

    def _announce_damage(self, reader: str, count: int | None) -> events.Draft:
        metrics.LOST.labels(reader, "journal_damaged").inc(1 if count is None else count)
        return events.loss_draft(self._topics.gateway, reader, Loss("journal_damaged", count))


async def _briefly(tried: asyncio.Event) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(tried.wait(), LISTEN_WAIT_S)


def _give_up() -> None:
    """Ending at any moment is safe, and a thread that waits for the disk cannot be ended alone."""
    log.warning("stopped without waiting any longer for the disk")
    stderr.QUEUE.drain()
    os._exit(0)
