"""What can be asked of one reader. The same code answers in the service and without it."""

from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import Any

from adapters.interface.commands.declaration import CommandError, Result
from adapters.interface.errors import NoReplyError, ReaderError
from gateway.command_table import command_named, is_listing
from gateway.commands.handlers import handler_of, run_listing
from gateway.commands.requests import parse_arguments
from gateway.control import parameters
from gateway.control.access import Access, BesideAdapter
from gateway.control.requests import CountUnread, Look, RunCommand, ToReader, Write
from gateway.control.wire import ControlError


async def _run_command(access: Access, request: RunCommand) -> Result:
    model = access.model
    if (command := command_named(model, request.command)) is None:
        raise CommandError("unknown_command", f"{model.name} has no such command")
    arguments = parse_arguments(command, request.arguments)
    if command.empties_buffer and not isinstance(access, BesideAdapter) and access.has_buffer:
        await access.announce_dropped()
    try:
        if is_listing(model, command.name):
            return await run_listing(access, command, arguments)
        handler = handler_of(model, command, access.settings, access.reader)
        return await access.turn(lambda console: handler(console, arguments))
    except ReaderError as error:
        raise CommandError.of(error) from None


OPERATIONS: dict[type[ToReader], Callable[[Access, Any], Coroutine[Any, Any, Any]]] = {
    RunCommand: _run_command,
    Look: parameters.look,
    CountUnread: parameters.count_unread,
    Write: parameters.write,
}


@contextmanager
def failures_of(reader: str) -> Iterator[None]:
    try:
        yield
    except CommandError as error:
        raise ControlError(f"{reader}: {error}", error.code) from None
    except ReaderError as error:
        code = "no_reply" if isinstance(error, NoReplyError) else None
        raise ControlError(f"{reader}: {error}", code) from None
