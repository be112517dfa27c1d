"""The reader says who it is at each connection, and a wrong one ends the adapter."""

import pytest

from adapters.interface.errors import WrongDeviceError
from adapters.simulators.scemtec.base import SERIAL_NUMBER
from adapters.simulators.scemtec.frames import RefusedError
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from tests.adapters.recording import RecordingSink, until
from tests.support.ports import HOST, free_port

SERIAL = f"{SERIAL_NUMBER:08X}"


class PinningSink(RecordingSink):
    pin = "0000FFFF"

    def identified(self, identity):
        if identity.device_id != self.pin:
            raise WrongDeviceError("another device")
        super().identified(identity)


@pytest.mark.parametrize("mode", ["host", "scan", "notification"])
async def test_a_wrong_device_ends_the_adapter(serve, mode):
    port, sink = free_port(), PinningSink()
    reader = ScemtecReader(mode, destination=(HOST, port))
    reader.place(iso15693(1))
    keys = {"listen": f"{HOST}:{port}"} if mode == "notification" else {}
    await serve(reader, sink=sink, device_id=sink.pin, **keys)
    await until(lambda: "another device" in sink.absences)
    sink.pin = SERIAL
    await until(lambda: sink.reads and sink.identity and not sink.problems)


async def test_an_error_that_passes_does_not_cost_the_serial_number(serve):
    reader, errors = ScemtecReader(), ["01"]
    handle = reader.handle

    def fail_once(function, parameters):
        if function == "1019" and errors:
            raise RefusedError(errors.pop())
        return handle(function, parameters)

    reader.handle = fail_once
    sink = await serve(reader)
    assert (await until(lambda: sink.identity)).device_id == SERIAL


async def test_a_reader_is_asked_again_after_a_request_that_went_unanswered(serve):
    reader = ScemtecReader()
    sink = await serve(reader, timeout_s=0.1, health_interval_s=3600)
    await until(lambda: sink.is_online)
    sink.identity = None
    reader.faults.drop_next("2004")
    await until(lambda: sink.identity)


@pytest.mark.parametrize("mode", ["scan", "notification"])
async def test_a_reader_that_was_busy_starting_is_soon_asked_again(serve, hasty, monkeypatch, mode):
    monkeypatch.setattr("adapters.scemtec.modes.output.BUSY_RETRY_S", 0.01)
    port = free_port()
    reader = ScemtecReader(mode, destination=(HOST, port))
    reader.refuse(*reader.commands, error="08")
    keys = {"listen": f"{HOST}:{port}"} if mode == "notification" else {}
    sink = await serve(reader, health_interval_s=3600, **keys)
    await until(lambda: reader.counts["1C30"])
    reader.refuse()
    await until(lambda: sink.identity)
