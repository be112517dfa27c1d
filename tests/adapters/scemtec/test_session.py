"""Requests and replies, with a reader that follows a script."""

import asyncio
from contextlib import asynccontextmanager, closing

from adapters.links.addresses import Endpoint
from adapters.links.tcp import connect
from adapters.scemtec.protocol.frames import NAK, Frame, Kind
from adapters.scemtec.session import Session
from tests.adapters.recording import RecordingSink
from tests.support.ports import HOST


def reply(function, data=""):
    return Frame(function, data, Kind.REPLY).encode()


@asynccontextmanager
async def scripted(*peek_answers):
    """Answers each peek with the next of these, and any other request at once."""
    answers, late = list(peek_answers), []

    async def answer(incoming, outgoing):
        with closing(outgoing):
            while request := await incoming.read(100):
                function = request[1:5].decode()
                outgoing.write(late.pop() if late else b"")
                now, *later = answers.pop(0) if function == "107C" else [reply(function)]
                late.extend(later)
                outgoing.write(now)

    async with await asyncio.start_server(answer, HOST, 0) as server:
        with closing(await connect(Endpoint(HOST, server.sockets[0].getsockname()[1]))) as link:
            # So long that only the NAK can end a wait within the test's time.
            yield Session(link, 600, RecordingSink())


async def test_a_nak_ends_the_wait_and_a_reply_that_comes_after_all_answers_nothing_later():
    async with scripted([NAK, reply("107C", "old")], [reply("107C", "new")]) as session:
        assert await session.request("107C") is None
        assert (await session.request("107C")).data == "new"


async def test_a_nak_that_is_only_noise_does_not_cost_the_reply():
    async with scripted([NAK + reply("107C", "new")]) as session:
        assert (await session.request("107C")).data == "new"
