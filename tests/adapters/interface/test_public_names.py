"""`adapters.__all__` is a promise: it stays as it is, and is enough to write a model."""

import asyncio

import adapters
from adapters import Adapter, Model, Read, ReaderError, ReaderSettings
from adapters.registry import MODELS
from gateway.journal import Journal
from gateway.readers.supervisor import Supervisor
from gateway.settings import load


class ToySettings(ReaderSettings):
    question: str = "?"


class ToyAdapter(Adapter[ToySettings]):
    """The reader answers a question with one byte, a tag's id, and forgets that when told `!`."""

    async def run(self):
        async with self.links.line(self.settings) as line:
            while True:
                async with line.turn:
                    line.link.write(self.settings.question.encode())
                    tag_id = await line.link.read(self.settings.timeout_s)
                    if not tag_id:
                        raise ReaderError(f"no reply from {line.link.name}")
                    self.sink.online()
                    if await self.sink.store([Read(tag_id)]):
                        line.link.write(b"!")
                await asyncio.sleep(self.settings.poll_ms / 1000)


def test_the_public_names_stay():
    assert set(adapters.__all__) == {
        *("Model", "Adapter", "ReaderSettings", "ReaderError", "Sink", "Links", "Link"),
        *("Report", "Read", "Antenna", "Input", "Alarm", "Loss", "Undecodable", "Identity"),
    }
    assert all(hasattr(adapters, name) for name in adapters.__all__)


async def test_a_model_made_of_them_is_configured_and_its_read_stored(tmp_path, monkeypatch):
    monkeypatch.setitem(MODELS, "toy", Model("toy", ToySettings, {"buffered": ToyAdapter}))
    calls = asyncio.Queue()
    server = await asyncio.start_server(lambda *ends: calls.put_nowait(ends), "127.0.0.1", 0)
    config = tmp_path / "gateway.toml"
    config.write_text(
        '[readers.gate]\nmodel = "toy"\nmode = "buffered"\nquestion = "Q"\ntimeout_s = 60\n'
        f'port = "tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"\n'
    )
    journal = Journal(tmp_path, 64 << 20, None)
    await journal.open(["gate"])
    supervisor = Supervisor("pi", journal, lambda *_: None)
    async with server, asyncio.TaskGroup() as tasks:
        tasks.create_task(journal.run())
        await supervisor.apply(load(config).readers, tasks)
        incoming, outgoing = await calls.get()
        assert await incoming.readexactly(1) == b"Q"
        outgoing.write(b"\x0a")
        assert await incoming.readexactly(1) == b"!"
        assert len(journal.backlogs["gate"]) == 1
        await supervisor.stop()
        outgoing.close()
        journal.finish()
    await journal.close()
