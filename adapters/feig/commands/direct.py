"""A console for the command line, where no gateway listens to what the reader tells."""

import asyncio
from collections.abc import Awaitable, Sequence

from adapters.commands.mailbox import Mailbox
from adapters.errors import RefusedError
from adapters.feig.commands.console import Console
from adapters.feig.queries import Queries
from adapters.feig.session import Session
from adapters.feig.settings import FeigSettings
from adapters.links.line import Line
from adapters.reports import Report


class _NoGateway:
    """A sink that keeps the reader's problems, and nothing else."""

    checkpoint = b""

    def __init__(self) -> None:
        self.mailbox = Mailbox()
        self.problems: dict[str, str | None] = {}

    def problem(self, key: str, text: str | None) -> None:
        self.problems[key] = text

    def store(self, reports: Sequence[Report], **_: object) -> Awaitable[bool]:
        return asyncio.sleep(0, result=True)

    def _ignore(self, *_: object, **__: object) -> None:
        pass

    deliver = store
    forget_checkpoint = online = offline = identified = count = measure = _ignore


async def open_console(settings: FeigSettings, line: Line) -> Console:
    """Logs in and asks who the reader is. Changes nothing."""
    sink = _NoGateway()
    queries = Queries("NAME", Session(line, settings, sink.count), sink)
    await queries.introduce()
    if refusal := sink.problems.get("login"):
        raise RefusedError(refusal)
    return Console(queries, sink, direct=True)
