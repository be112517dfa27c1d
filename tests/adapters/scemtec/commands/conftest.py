from dataclasses import dataclass

import pytest

from adapters.interface.commands.declaration import CommandError
from adapters.scemtec.models import SCEMTEC
from adapters.scemtec.modes import notification
from adapters.simulators.scemtec.reader import ScemtecReader
from tests.adapters.recording import RecordingSink, until
from tests.support.ports import HOST, free_port

# Each mode, with each kind of output that it can have.
WAYS = {
    "host": {"mode": "host"},
    "buffered": {"mode": "buffered"},
    "autoexec": {"mode": "scan"},
    "smartread": {"mode": "scan", "smartread": True},
    "dialled autoexec": {"mode": "notification"},
    "dialled smartread": {"mode": "notification", "smartread": True},
}


@dataclass
class Desk:
    """A simulated reader under its adapter."""

    reader: ScemtecReader
    sink: RecordingSink

    async def __call__(self, name, tag=None, **arguments):
        command = SCEMTEC.command(name)
        arguments = command.arguments(**arguments, **({"tag": tag.hex} if tag else {}))
        return await self.sink.mailbox.run(SCEMTEC.commands[command], arguments)

    async def fails(self, name, tag=None, **arguments):
        """The error, as `code: message`."""
        with pytest.raises(CommandError) as caught:
            await self(name, tag, **arguments)
        return f"{caught.value.code}: {caught.value}"

    async def rounds(self, count):
        """Waits for so many rounds of host or buffered mode."""
        target = self.reader.counts["2004"] + count
        await until(lambda: self.reader.counts["2004"] > target)


@pytest.fixture(params=WAYS)
def way(request):
    return WAYS[request.param]


@pytest.fixture
async def start(serve, monkeypatch):
    monkeypatch.setattr(notification, "FIRST_QUESTION_AFTER_S", 0)
    monkeypatch.setattr("adapters.scemtec.modes.scan.STEP_S", 0.005)
    monkeypatch.setattr(notification, "STEP_S", 0.005)
    readers = []

    async def start(*tags, mode="host", keys=None, **options):
        keys = {"output": "smartread" if options.get("smartread") else "autoexec"} | (keys or {})
        if options.get("smartread"):
            # Without it, a line that comes right after connecting counts as cut short.
            keys.setdefault("id_protocol", "iso15693")
        if mode == "notification":
            options["destination"] = HOST, (port := free_port())
            keys["listen"] = f"{HOST}:{port}"
        readers.append(reader := ScemtecReader(mode, **options))
        for tag in tags:
            reader.place(tag)
        sink = await serve(reader, **keys)
        await until(lambda: sink.is_online and sink.identity)
        return Desk(reader, sink)

    yield start
    assert not any(reader.counts["ESC"] for reader in readers)
    assert all(reader.standalone.running for reader in readers)
