"""One reader's listings over MQTT: commands that change nothing, and take many turns.

Their replies are not remembered. A long one would push out those that keep an id from running
twice, and an old one would pass for the present.
"""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import TypeVar

from adapters.interface.commands.declaration import Arguments, Command, CommandError, Result
from adapters.interface.commands.mailbox import MAX_WAIT_S
from adapters.interface.model import Model
from gateway.command_table import Paged
from gateway.commands.handlers import run_listing
from gateway.commands.pages import Pages
from gateway.readers.supervisor import Reader
from gateway.settings import ReaderConfig

T = TypeVar("T")


@dataclass(frozen=True)
class _InMailbox:
    model: Model
    settings: ReaderConfig
    reader: Reader

    async def turn(self, work: Callable[[object], Awaitable[T]]) -> T:
        async def handler(console: object, _: Arguments) -> Result:
            return {"value": await work(console)}

        value: T = (await self.reader.sink.mailbox.run(handler, Arguments()))["value"]
        return value


class Listings:
    def __init__(self) -> None:
        self._pages = Pages()

    async def run(
        self, model: Model, reader: Reader, command: Command, arguments: Arguments, max_bytes: int
    ) -> Result:
        """One at a time, so that they leave room in the mailbox for other commands."""
        if isinstance(arguments, Paged) and arguments.page is not None:
            return self._pages.later(arguments.page, max_bytes)
        try:
            await asyncio.wait_for(reader.requests.acquire(), MAX_WAIT_S)
        except TimeoutError:
            raise CommandError("busy", "another command is still at work on it") from None
        try:
            turns = _InMailbox(model, reader.settings, reader)
            return self._pages.first(await run_listing(turns, command, arguments), max_bytes)
        finally:
            reader.requests.release()
