"""Every request that the service takes, and what answers it."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path

from gateway.control import overview, support
from gateway.control.capture import Captures, TakeCapture
from gateway.control.operations import OPERATIONS
from gateway.control.reader_requests import ReaderRequests
from gateway.control.requests import Borrow, Gather, Reload, Runs
from gateway.control.server import Handler
from gateway.control.status import ShowStatus, Status
from gateway.control.wire import Request
from gateway.health import Health
from gateway.settings import Settings
from gateway.web.recent import Recent


@dataclass(frozen=True)
class Parts:
    """What the handlers need of the service."""

    config: Path
    # Gives those in force.
    settings: Callable[[], Settings]
    health: Health
    recent: Recent
    # Gives the file's mistakes, once the reload is over.
    reload: Callable[[], Awaitable[list[str]]]


def of(parts: Parts) -> dict[type[Request], Handler]:
    readers = ReaderRequests(parts.health.supervisor)

    def status(_: Request) -> Awaitable[Status]:
        return overview.gather(parts.health, parts.recent, parts.settings(), parts.config)

    async def gather(request: Gather) -> dict[str, str]:
        return await support.gather(parts.health, parts.settings(), await status(request))

    return {
        ShowStatus: status,
        Gather: gather,
        Reload: lambda _: parts.reload(),
        Runs: readers.runs,
        Borrow: readers.lend,
        TakeCapture: Captures(parts.health.supervisor).take,
        **dict.fromkeys(OPERATIONS, readers.answer),
    }
