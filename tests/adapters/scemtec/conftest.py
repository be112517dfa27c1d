from contextlib import AsyncExitStack

import pytest

from adapters.simulators.wire import PtyWire, TcpWire
from tests.adapters.recording import RecordingSink, running


@pytest.fixture
def hasty(monkeypatch):
    """A failure lasts once it has come often enough, and a calling reader is asked at once."""
    monkeypatch.setattr("adapters.scemtec.operations.streak.LASTING_S", 0)
    monkeypatch.setattr("adapters.scemtec.modes.notification.FIRST_QUESTION_AFTER_S", 0)


@pytest.fixture
async def serve(tmp_path):
    """Plugs a simulated reader in and runs its adapter, until the end of the test."""
    async with AsyncExitStack() as stack:

        async def serve(reader, *, serial=False, sink=None, **keys):
            wire = PtyWire(reader, path=tmp_path / "tty") if serial else TcpWire(reader)
            await stack.enter_async_context(wire)
            keys = {"poll_ms": 2} | ({} if "listen" in keys else {"port": wire.url}) | keys
            adapter = running(sink or RecordingSink(), model="scemtec", mode=reader.mode, **keys)
            return await stack.enter_async_context(adapter)

        yield serve
