"""Keeps a bug in what only shows or forwards reads from ending what takes and stores them."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

import structlog

log = structlog.get_logger()

RESTART_S = 1
# A job that has not failed for this long counts as sound again.
PROBLEM_LASTS_S = 60

_problems: dict[str, float] = {}


def problems() -> list[str]:
    now = time.monotonic()
    return [text for text, at in _problems.items() if now - at < PROBLEM_LASTS_S]


@contextmanager
def contained(job: str) -> Iterator[None]:
    """A failure is logged when it begins, and stands among the gateway's problems."""
    try:
        yield
    except Exception as error:
        text = f"{job} has failed with {type(error).__name__}; please report this with the log"
        if text not in problems():
            log.exception(text)
        _problems[text] = time.monotonic()


async def keep_running(job: str, work: Callable[[], Awaitable[None]]) -> None:
    """Until `work` ends without a failure."""
    while True:
        with contained(job):
            return await work()
        await asyncio.sleep(RESTART_S)
