from contextlib import AsyncExitStack

import pytest

from adapters.links.pool import Links
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.wire import PtyWire, TcpWire
from tests.adapters.recording import RecordingSink, running, until
from tests.support.ports import HOST, free_port, is_listening


class Bench:
    """Simulated readers and their adapters, all stopped at the end of the test."""

    def __init__(self, stack, folder):
        self.listen_port = free_port()
        # How many records the reader had let go beyond those stored, each time that it had.
        self.cleared_early = []
        self._stack = stack
        self._folder = folder
        self._links = Links()

    def notifier(self, source=HOST, **options):
        destination = (HOST, self.listen_port)
        return Lr1002("notification", destination=destination, source=source, **options)

    async def plug_in(self, reader, *, serial=False):
        """Returns the keys that lead to its command port."""
        wire = PtyWire(reader, path=self._folder / "tty") if serial else TcpWire(reader)
        await self._stack.enter_async_context(wire)
        return {"port": wire.url, "parity": "none"}

    async def buffered(self, reader, *, serial=False, **keys):
        keys = await self.plug_in(reader, serial=serial) | {"poll_ms": 5} | keys
        return self._watch(reader, await self._run(mode="buffered", **keys))

    async def polled(self, reader, *, serial=False, **keys):
        keys = await self.plug_in(reader, serial=serial) | {"mode": "host", "poll_ms": 1} | keys
        return await self._run(**keys)

    async def bus(self, *readers, **keys):
        """A sink for each of these readers, all on one line."""
        wire = await self._stack.enter_async_context(TcpWire(*readers))
        return [await self._run(port=wire.url, address=each.address, **keys) for each in readers]

    async def notification(self, reader, *, port=False, **keys):
        command_port = await self.plug_in(reader)
        keys |= command_port if port else {}
        return self._watch(reader, await self._listen(reader.notifier.source, **keys))

    async def listener(self, **keys):
        """For a test that plays the reader itself. It has seen one empty connection."""
        sink = await self._listen(HOST, **keys)
        await until(lambda: is_listening(self.listen_port))
        return sink

    async def _listen(self, source, **keys):
        listen = f"{HOST}:{self.listen_port}"
        return await self._run(mode="notification", listen=listen, source=source, **keys)

    async def _run(self, model="feig-lr1002", **keys):
        adapter = running(RecordingSink(), links=self._links, model=model, **keys)
        return await self._stack.enter_async_context(adapter)

    def _watch(self, reader, sink):
        def check():
            if (early := reader.buffer.cleared - len(sink.reads)) > 0:
                self.cleared_early.append(early)

        reader.after_clear = check
        return sink


@pytest.fixture
async def bench(tmp_path):
    async with AsyncExitStack() as stack:
        yield Bench(stack, tmp_path)
