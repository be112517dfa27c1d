"""Small tools for asyncio tasks."""

import asyncio
import random
import time
from collections.abc import Coroutine
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")


async def finish(work: Coroutine[Any, Any, T], grace_s: float) -> T:
    """Await `work`. If cancelled meanwhile, give it `grace_s` to get done first."""
    task = asyncio.create_task(work)
    try:
        return await asyncio.shield(task)
    except asyncio.CancelledError:
        try:
            await asyncio.wait([task], timeout=grace_s)
        finally:
            await stop(task)
        raise


async def stop(*tasks: asyncio.Task[Any]) -> None:
    """Cancel tasks and wait until they have ended."""
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


async def race(*work: Coroutine[Any, Any, object]) -> None:
    """Run coroutines side by side until the first ends. Its error, if any, is raised as it is."""
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()
    finally:
        await stop(*tasks)


def until_beat_s(period_s: float) -> float:
    """The time to the clock's next multiple of a period. Waking up costs more than an idle poll
    does, so readers that keep the same beat share that cost."""
    return period_s - time.monotonic() % period_s


@dataclass
class Backoff:
    """Pauses that double up to a cap, with jitter so that a fleet does not retry in step."""

    first_s: float = 0.25
    cap_s: float = 10
    _ceiling_s: float = 0

    def next_s(self) -> float:
        self._ceiling_s = min(self.cap_s, self._ceiling_s * 2 or self.first_s)
        return random.uniform(self._ceiling_s / 2, self._ceiling_s)

    def reset(self) -> None:
        self._ceiling_s = 0
