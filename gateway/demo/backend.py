"""The real collector beside the demo. It is sent away now and then, to show that it catches up."""

import asyncio
import sqlite3
from contextlib import closing
from pathlib import Path

from adapters.common.tasks import race
from gateway.collect.collector import Collector
from gateway.collect.sqlite import SqliteStore
from gateway.demo.story import say
from gateway.settings import MqttSettings

FIRST_STAY_S = 16
AWAY_S = 4
CATCH_UP_S = 3
STAY_S = 30

_COUNT_EVENTS = """
SELECT coalesce(sum(events), 0), coalesce(sum(last_seq - events), 0)
FROM (SELECT count(*) AS events, max(seq) AS last_seq FROM events GROUP BY reader)"""


async def collect(url: str, path: Path) -> None:
    # Without a session, the broker keeps nothing for it.
    collector = Collector(MqttSettings.model_validate({"url": url}), SqliteStore(path), session_s=0)

    async def report() -> None:
        await asyncio.sleep(CATCH_UP_S)
        events, missing = await asyncio.to_thread(_count_events, path)
        _say(f"has caught up from the gateway's history: {events} events, {missing} missing")
        await asyncio.sleep(STAY_S)

    try:
        await race(collector.run(), asyncio.sleep(FIRST_STAY_S))
        while True:
            _say(f"goes away with {collector.stored} events, and the broker keeps none for it")
            await asyncio.sleep(AWAY_S)
            await race(collector.run(), report())
    finally:
        await collector.wait_closed()  # Its folder is about to be removed.


def _count_events(path: Path) -> tuple[int, int]:
    with closing(sqlite3.connect(path)) as database:
        events, missing = database.execute(_COUNT_EVENTS).fetchone()
    return events, missing


def _say(text: str) -> None:
    say(f"collect {text}")
