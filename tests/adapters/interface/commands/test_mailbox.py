import asyncio

import pytest

from adapters import ReaderError
from adapters.interface.commands import mailbox as module
from adapters.interface.commands.declaration import Arguments, CommandError
from adapters.interface.commands.mailbox import MAX_WAITING, Mailbox


async def echo(console, _arguments):
    await asyncio.sleep(0.05)
    return {"console": console}


async def post(mailbox, handler=echo):
    task = asyncio.create_task(mailbox.run(handler, Arguments()))
    await asyncio.sleep(0)
    return task


async def code_of(task):
    with pytest.raises(CommandError) as caught:
        await task
    return caught.value.code


async def test_a_command_ends_a_rest_and_reading_gets_its_turn_before_the_next():
    mailbox = Mailbox()
    with mailbox.attended():
        resting = asyncio.create_task(mailbox.rest(3600))
        first, second = await post(mailbox), await post(mailbox)
        await resting
        assert await mailbox.serve("a")
        assert not await mailbox.serve("b")
        while not await mailbox.serve("c"):
            await mailbox.rest(3600)
    assert [await first, await second] == [{"console": "a"}, {"console": "c"}]


async def test_the_queue_is_bounded_and_fails_with_its_reader():
    mailbox = Mailbox()
    assert await code_of(await post(mailbox)) == "offline"
    with mailbox.attended():
        waiting = [await post(mailbox) for _ in range(MAX_WAITING)]
        assert await code_of(await post(mailbox)) == "busy"
    assert {await code_of(task) for task in waiting} == {"offline"}


async def test_a_command_that_waited_too_long_never_runs(monkeypatch):
    monkeypatch.setattr(module, "MAX_WAIT_S", 0.01)
    mailbox = Mailbox()
    with mailbox.attended():
        assert await code_of(await post(mailbox)) == "busy"
        assert not await mailbox.serve(None)


async def test_a_failure_goes_to_the_caller_and_not_to_the_adapter():
    async def failing(*_):
        raise ReaderError("no reply")

    mailbox = Mailbox()
    with mailbox.attended():
        task = await post(mailbox, failing)
        assert await mailbox.serve(None)
    assert await code_of(task) == "no_reply"


async def test_a_stop_in_mid_command_is_said_to_be_one():
    mailbox = Mailbox()
    with mailbox.attended():
        task = await post(mailbox)
        serving = asyncio.create_task(mailbox.serve(None))
        await asyncio.sleep(0)
        serving.cancel()
        assert await code_of(task) == "interrupted"
