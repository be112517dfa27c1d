"""Gives commands by their names, on the command line's console or through a mailbox."""

from contextlib import contextmanager, suppress

import pytest

from adapters.interface.commands.declaration import CommandError
from adapters.registry import MODELS
from tests.adapters.recording import until


def prepared(model, name, arguments):
    command = MODELS[model].command(name)
    return MODELS[model].commands[command], command.arguments(**arguments)


async def run_direct(console, name, **arguments):
    handler, arguments = prepared(console.session.settings.model, name, arguments)
    return await handler(console, arguments)


async def attended(sink, model="feig-lr1002"):
    """Once the adapter takes commands, a function that gives it one."""

    def is_open():
        with suppress(CommandError):
            sink.mailbox.check_open()
            return True

    await until(is_open)
    return lambda name, **arguments: sink.mailbox.run(*prepared(model, name, arguments))


@contextmanager
def fails(code, words):
    with pytest.raises(CommandError, match=words) as caught:
        yield
    assert caught.value.code == code
