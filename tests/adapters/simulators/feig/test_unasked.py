"""What simulated FEIG readers send by themselves, and the quiet that they want on the line."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from adapters.simulators.feig import cpr_cfg, frames
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.frames import Reply, checksum
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.tags import Tag, iso14443a, iso15693
from adapters.simulators.wire import TcpWire
from tests.adapters.recording import until

TAG = iso15693(0xAB, bytes(range(1, 33)))
ID = b"E0040100000000AB"


class Host:
    def __init__(self, incoming, outgoing):
        self.incoming, self.outgoing = incoming, outgoing

    def send(self, *requests):
        for text in requests:
            body = bytes.fromhex(text)
            frame = bytes([len(body) + 3]) + body
            self.outgoing.write(frame + checksum(frame))

    async def expect(self, data):
        assert await self.incoming.readexactly(len(data)) == data


def reply(command, data=b"", status=0, address=0):
    return frames.encode(address, command, Reply(status, data), advanced=False)


@asynccontextmanager
async def connected(*readers):
    async with asyncio.timeout(20), TcpWire(*readers) as wire:
        host = Host(*await asyncio.open_connection(wire.host, wire.port))
        try:
            await until(lambda: readers[0].links)
            yield host
        finally:
            host.outgoing.close()


async def sends(reader, blocks, tag, line):
    for number, text in blocks.items():
        reader.parameters.install(number, text)
    async with connected(reader) as host:
        assert reader.present(tag, antenna=3)
        await host.expect(line)
        reader.cut()
        assert await host.incoming.read() == b""


@pytest.mark.parametrize(
    ("cfg11", "cfg13", "line"),
    [
        ("01", "02 20 2C 01", ID + b"\r\n"),
        ("01", "00 20 2C 00", TAG.id),
        ("01", "02 20 2C 08", ID + b"\t"),
        ("01 00 01", "02 00 00 80 21 22 23 00 3C 3D 3E 3F 00 32", b"05<=>" + ID + b'!"'),
        ("03 00 00 03 0001 0000 0001 00 00 0004", "02 10 00 02", ID + b";08070605\n"),
        ("0B 00 00 03 0001 0000 0001 00 02 0003", "02 80 7C 04", ID + b"|070809\r"),
        ("02 00 00 03 0000 0000 0001 00 00 0004", "00 40 00 40", b"\x04\x03\x02\x01 "),
        ("31", "02 20 00 01", ID + b",01020BB8,03,\r\n"),
    ],
)
async def test_an_lr1002_line_follows_cfg11_and_cfg13(cfg11, cfg13, line, monkeypatch):
    reader = Lr1002("scan", address=5)
    monkeypatch.setattr(reader.timer, "read", lambda: bytes.fromhex("01 02 0BB8"))
    await sends(reader, {11: cfg11, 13: cfg13}, TAG, line)


CARD = Tag(bytes.fromhex("297BF338"), "iso14443a")  # The manual's example of BCD_UID.


@pytest.mark.parametrize(
    ("scan_data", "cfg7", "tag", "line"),
    [
        ("01", "02 20 2C 01", TAG, ID + b"\r\n"),
        ("01", "02 20 2C 08", CARD, b"00000038F37B29\x07"),
        ("05", "02 20 2C 00", CARD, b"0955480873"),
        ("05", "00 20 2C 00", CARD, bytes.fromhex("0955480873")),
        ("43", "02 80 2F 80 21", TAG, b"05" + ID + b"/18171615!"),
        ("83", "00 10 00 02", TAG, TAG.id[::-1] + b";\x15\x16\x17\x18\n"),
    ],
)
async def test_a_cpr_line_follows_cfg6_and_cfg7(scan_data, cfg7, tag, line):
    cfg6 = f"02 00 00 {scan_data} 00 00 000A 0000 00 05 04 00"
    await sends(Cpr("scan", address=5), {6: cfg6, 7: cfg7}, tag, line)


def test_nothing_is_sent_of_a_tag_that_lacks_the_data():
    reader = Cpr("scan")
    reader.parameters[cpr_cfg.SEND_DATA] = 1
    reader.parameters[cpr_cfg.FIRST_BLOCK] = 16
    assert [reader.present(iso14443a(1)), reader.present(TAG)] == [False, True]


def test_an_lr1002_as_delivered_scans_to_usb():
    reader = Lr1002.factory_fresh()
    reader.parameters.install(1, "00 00 08 01 00 00 01 2C 00 00 00 02 95 01")
    assert (reader.mode, reader.present(TAG)) == ("scan", False)


@pytest.mark.parametrize("build", [lambda: Lr1002("scan", valid_time_s=1), lambda: Cpr("scan")])
def test_a_tag_is_sent_again_only_after_its_valid_time(build, monkeypatch):
    reader, sent = build(), []
    for now in (0, 0.9, 1.1):
        monkeypatch.setattr("time.monotonic", lambda now=now: now)
        sent.append(reader.present(TAG))
    assert sent == [True, False, True]


async def test_resting_tags_share_a_prefix_and_repeat():
    reader = Lr1002("scan", persistence_s=0.02)
    reader.parameters.install(11, "01 00 01")
    async with connected(reader) as host:
        reader.place(TAG)
        reader.place(iso15693(1))
        await host.expect((b"00" + ID + b"\r\nE004010000000001\r\n") * 2)


async def test_a_resting_tag_is_buffered_after_each_persistence_reset():
    reader = Lr1002("buffered", persistence_s=0.02)
    reader.place(TAG)
    async with connected(reader):
        await until(lambda: len(reader.buffer) >= 2)
    assert TAG.id in reader.read_buffer(1).data


async def test_replies_and_input_messages_come_between_lines():
    reader = Cpr("scan", lock_time_s=0, input_messages=True)
    reader.faults.bytewise = True
    async with connected(reader) as host:
        reader.present(TAG)
        await host.expect(ID[:1])
        host.send("FF B0 01 00")
        await host.expect(ID[1:] + b"\r\n" + reply(0xB0, status=0x82))
        reader.input_active = True
        reader.present(TAG)
        await host.expect(reply(0x74, b"\x11") + ID + b"\r\n")


async def test_a_notifying_inventory_waits_for_a_tag_and_hears_nothing_meanwhile():
    reader = Cpr("notification")
    async with connected(reader) as host:
        host.send("FF B0 01 40 FF", "FF 65")
        await until(lambda: reader.unheard)
        reader.present(TAG)
        await host.expect(reply(0xB0, b"\x01\x03\x00" + TAG.id))
        host.send("FF B0 01 40 01")
        await host.expect(reply(0xB0, status=0x01))


async def test_a_request_without_quiet_before_it_is_counted(monkeypatch):
    first, second = Cpr(address=1), Cpr(address=2)
    first.faults.echo = True
    async with connected(first, second) as host:
        for now, address in (100, 1), (100.004, 2), (100.010, 1):
            monkeypatch.setattr("adapters.simulators.link.time", Clock(now))
            host.send(f"{address:02X} 69")
            await host.incoming.readuntil(reply(0x69, address=address))
    assert (first.hurried, second.hurried) == (0, 1)


class Clock:
    def __init__(self, now):
        self.monotonic = lambda: now
