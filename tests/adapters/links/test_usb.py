import sys

import pytest

from adapters import ReaderError
from adapters.links.addresses import parse_port
from adapters.links.usb import open_usb
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.wire import TcpWire
from tests.adapters.recording import RecordingSink, running, until
from tests.support.readers import pass_tags
from tests.support.usb import Backend, Device

BUFFERED = {"model": "feig-generic", "mode": "buffered"}


@pytest.fixture
def bus(monkeypatch):
    backend = Backend(Device(1, "A MOUSE", vendor=0x046D))
    monkeypatch.setattr("usb.backend.libusb1.get_backend", lambda: backend)
    return backend.devices


async def test_reads_arrive_and_replugging_heals_itself(bus):
    reader = Lr1002()
    async with TcpWire(reader) as wire, running(RecordingSink(), port="usb://", **BUFFERED) as sink:
        await until(lambda: "is it plugged in?" in str(sink.absences))
        bus.append(Device(wire.port, "1002AB01"))
        tags = pass_tags(reader, 100)
        await until(lambda: sink.tag_ids == tags)

        bus.pop()
        await until(lambda: "was the reader unplugged?" in str(sink.absences))
        tags += pass_tags(reader, 3)
        bus.append(Device(wire.port, "1002AB01"))
        await until(lambda: sink.tag_ids == tags and sink.is_online)
    await until(lambda: not bus[-1].claimed_by)


async def test_a_device_id_chooses_among_several(bus):
    wanted, other = Lr1002(), Lr1002()
    async with TcpWire(other) as first, TcpWire(wanted) as second:
        bus += [Device(first.port, "1002AB01"), Device(second.port, "0F02AB02")]
        with pytest.raises(ReaderError, match="usb://0F02AB02, usb://1002AB01"):
            await open_usb(parse_port("usb://"))
        async with running(RecordingSink(), port="USB://f02ab02", **BUFFERED) as sink:
            tags = pass_tags(wanted, 2)
            await until(lambda: sink.tag_ids == tags)
            with pytest.raises(ReaderError, match="in use by another program"):
                await open_usb(parse_port("usb://0F02AB02"))
        assert not other.counts


@pytest.mark.parametrize("port", ["usb://", "usb://1002AB01"])
async def test_missing_permission_is_named(bus, port):
    bus.append(Device(1, "1002AB01"))
    bus[-1].allowed = False
    with pytest.raises(ReaderError, match="udev rule"):
        await open_usb(parse_port(port))


async def test_without_the_extra_the_reader_says_what_to_install(monkeypatch):
    monkeypatch.delitem(sys.modules, "adapters.links.usb")
    monkeypatch.setitem(sys.modules, "usb.core", None)
    async with running(RecordingSink(), port="usb://", **BUFFERED) as sink:
        assert "rfid-gateway[usb]" in (await until(lambda: sink.absences))[0]
