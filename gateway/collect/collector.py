"""Stays connected to the database, and while it is, to the broker."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import cycle
from typing import NoReturn, TypeVar

import structlog

from adapters.common.tasks import Backoff, race
from gateway.collect.client_name import claimed_name
from gateway.collect.fleet import Fleet
from gateway.collect.progress import Cause, Cursor
from gateway.collect.session import Session
from gateway.collect.store import Changes, Outcome, Source, Store, StoreError, TargetError
from gateway.logs import Trouble
from gateway.mqtt.client import BrokerError, Login
from gateway.mqtt.dialer import Dialer
from gateway.settings import BrokerUrl, MqttSettings

log = structlog.get_logger()

T = TypeVar("T")

SESSION_S = 7 * 86_400
RECEIVE_MAXIMUM = 1000
# Twice the most that `max_message_kb` allows. A broker drops a larger message.
MAX_PACKET_BYTES = 2 << 20
MAX_PAUSE_S = 2
STEADY_S = 2

_CAUSES: dict[Cause, str] = {
    "deleted": "the gateway has deleted them",
    "passed_over": "they are too large for a page of history, or the journal was damaged there",
    "restored": "the journal that had them was replaced by an older copy",
    "no_history": "the gateway keeps no history of them",
}


class Collector:
    def __init__(
        self,
        settings: MqttSettings,
        store: Store,
        client: str | None = None,
        session_s: int = SESSION_S,
    ) -> None:
        # Events that were new to the database, and those that it had already.
        self.stored = self.repeats = 0
        self._settings = settings
        self._store = store
        self._client = client
        self._session_s = session_s
        self._thread = ThreadPoolExecutor(1, "database")
        self._committing: asyncio.Task[Outcome] | None = None
        self._unopened = Trouble("the database is back")
        self._unwritten = Trouble("the database takes events again")
        self._broker_trouble = Trouble("the broker is back")
        self._begun = False
        self._announced: BrokerUrl | None = None

    async def run(self) -> NoReturn:
        """Raises TargetError if the database will not do at the start.

        While the database is away, the broker and the gateways hold the events.
        """
        backoff = Backoff(cap_s=MAX_PAUSE_S)
        while True:
            trouble = self._unopened
            try:
                token, cursors = await self._call(self._store.open)
                trouble.report(None)
                trouble = self._unwritten
                await self._collect(token, cursors)
            except (StoreError, TargetError) as error:
                if isinstance(error, TargetError) and not self._begun:
                    raise
                trouble.report(f"cannot use {self._store}: {error}")
            finally:
                self._committing = None
                self._thread.submit(self._store.close)
            await asyncio.sleep(backoff.next_s())

    async def wait_closed(self) -> None:
        """After `run` was cancelled, the database's thread may still be at work until then."""
        await self._call(self._store.close)

    async def _collect(self, token: str, cursors: dict[Source, Cursor]) -> None:
        with ExitStack() as stack:
            client = self._client or stack.enter_context(claimed_name(token))
            prefix = self._settings.topic_prefix
            if not self._begun:
                log.info(f"collecting {prefix}/# into {self._store}", client=client)
            self._begun = True
            session = Session(prefix, client, Fleet(prefix, client, cursors), self._commit)
            await self._follow(session, client)

    async def _follow(self, session: Session, client: str) -> None:
        settings = self._settings
        login = Login(
            f"rfid-{client}",
            settings.username,
            settings.password,
            max_packet_bytes=MAX_PACKET_BYTES,
            session_s=self._session_s,
            receive_maximum=RECEIVE_MAXIMUM,
        )
        dialer, backoff = Dialer(settings, login), Backoff(cap_s=MAX_PAUSE_S)
        for url in cycle(settings.url):
            connected_at = None
            try:
                connection = await dialer.dial(url)
                connected_at = time.monotonic()
                self._broker_trouble.report(None)
                if self._announced != url:
                    self._announced = url
                    log.info(f"connected to {url}")
                try:
                    await race(connection.watch(), session.run(connection))
                finally:
                    connection.report_hang_up()
                    connection.close(send_disconnect=True)
            except BrokerError as error:
                # With several nodes away, one line for each in every round would flood the log.
                if len(settings.url) == 1 or not self._broker_trouble.text:
                    self._broker_trouble.report(str(error))
            # The cursors in memory count on it, so its failure must not go unseen.
            if self._committing:
                await self._committing
            if connected_at and time.monotonic() - connected_at > STEADY_S:
                backoff.reset()
            await asyncio.sleep(backoff.next_s())

    async def _commit(self, changes: Changes) -> Outcome:
        self._committing = asyncio.create_task(self._write(changes))
        return await asyncio.shield(self._committing)

    async def _write(self, changes: Changes) -> Outcome:
        outcome = await self._call(partial(self._store.commit, changes))
        self._unwritten.report(None)
        self.stored += outcome.added
        self.repeats += len(changes.rows) - outcome.added
        for (gateway, reader, stream), first, last, cause in outcome.gaps:
            log.warning(
                f"{gateway}/{reader}: {last - first + 1:,} events are gone for good, "
                f"seq {first} to {last}; {_CAUSES[cause]}",
                stream=stream,
            )
        return outcome

    async def _call(self, work: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self._thread.submit(work))
