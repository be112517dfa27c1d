"""Simulated readers through real sockets and pseudo-terminals."""

import asyncio
import socket

import pytest
import serial

from adapters.simulators.faults import Faults
from adapters.simulators.feig.frames import checksum
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.link import Link
from adapters.simulators.tags import iso15693
from adapters.simulators.wire import Background, PtyWire, TcpWire
from tests.support.waiting import TIMEOUT_S, wait_until


def request(text, address=255):
    body = bytes.fromhex(text)
    frame = b"\x02" + (len(body) + 6).to_bytes(2) + bytes([address]) + body
    return frame + checksum(frame)


def receive(connection):
    """The next frame from its address on, without the checksum; empty once the reader hung up."""

    def exactly(count):
        data = b""
        while len(data) < count and (more := connection.recv(count - len(data))):
            data += more
        return data

    connection.settimeout(TIMEOUT_S)
    head = exactly(3)
    return head and exactly(int.from_bytes(head[1:]) - 3)[:-2]


def connect(wire):
    return socket.create_connection((wire.host, wire.port))


@pytest.fixture
def served():
    reader = Lr1002()
    wire = TcpWire(reader)
    with Background(wire), connect(wire) as host:
        wait_until(lambda: reader.links, "the connection")
        yield reader, wire, host


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(TIMEOUT_S)
        yield server


def test_a_second_client_is_turned_away_until_the_first_is_cut(served):
    reader, wire, host = served
    with connect(wire) as second:
        assert receive(second) == b""
    reader.cut()
    assert receive(host) == b""
    with connect(wire) as third:
        third.sendall(request("52 00"))
        assert receive(third) == b"\x00\x52\x00"


def test_a_system_reset_answers_and_hangs_up(served):
    *_, host = served
    host.sendall(request("64 00"))
    assert [receive(host), receive(host)] == [b"\x00\x64\x00", b""]


def test_later_replies_queue_behind_a_late_one_and_a_dropped_one_never_comes(served):
    reader, _, host = served
    reader.faults.bytewise = True
    reader.faults.delay_next(0x22, 0.05)
    reader.faults.drop_next(0x69)
    host.sendall(request("22 0001") + request("69") + request("74"))
    assert [receive(host)[1], receive(host)[1]] == [0x22, 0x74]


def test_an_echo_comes_even_from_a_silent_reader(served):
    reader, _, host = served
    reader.faults.echo = reader.faults.silent = True
    host.sendall(request("69"))
    assert receive(host) == b"\xff\x69"
    assert reader.received() == []


def test_one_seed_gives_the_same_damage():
    def arrivals(seed):
        faults = Faults(noise=0.3, drop=0.3, corrupt=0.3, seed=seed)
        return [faults.apply(0x22, b"frame")[0] for _ in range(50)]

    assert arrivals(1) == arrivals(1) != arrivals(2)
    assert {b"", b"frame"} < set(arrivals(1))


def test_readers_share_a_serial_line_that_keeps_its_name_when_replugged(tmp_path):
    wire = PtyWire(Lr1002(address=1), Lr1002(address=2), path=tmp_path / "line")
    with Background(wire) as background:
        for address in (2, 1):
            with serial.Serial(wire.url, timeout=TIMEOUT_S) as line:
                line.write(request("69", address))
                assert line.read(8)[3:6] == bytes([address, 0x69, 0])
            background.run(wire.stop())
            assert not wire.path.is_symlink()
            background.run(wire.start())


def test_a_notification_is_repeated_with_new_records_until_acknowledged(listener):
    reader = Lr1002(
        "notification",
        destination=listener.getsockname(),
        source="127.0.0.2",
        answer_acknowledge=True,
        repeat_s=600,
    )
    reader.present(iso15693(1))
    with Background(TcpWire(reader)):
        host, (source, _) = listener.accept()
        with host:
            assert (source, receive(host)[5]) == ("127.0.0.2", 1)
            reader.present(iso15693(2))
            reader.notifier.repeat_s = 0.05
            assert receive(host)[5] == 2
            host.sendall(request("32"))
            wait_until(lambda: receive(host)[1] == 0x32, "the reply to the clear")
            assert reader.buffer.cleared == 2


def test_without_acknowledgement_a_record_is_sent_once_and_the_reader_hangs_up(listener):
    reader = Lr1002("notification", destination=listener.getsockname(), acknowledge=False, hold_s=0)
    with Background(TcpWire(reader)):
        for number in (1, 2):
            reader.present(iso15693(number))
            with listener.accept()[0] as host:
                assert iso15693(number).id in receive(host)
                assert receive(host) == b""


def test_keepalives_carry_the_diagnostic_flags(listener):
    reader = Lr1002("notification", destination=listener.getsockname(), keepalive_s=1)
    reader.flags_a = 0x20
    with Background(TcpWire(reader)), listener.accept()[0] as host:
        assert receive(host) == b"\x00\x6e\x00\x20\x00"


def test_a_serial_reader_can_insist_on_its_baud_rate(tmp_path):
    reader = Lr1002("host")
    reader.faults.echo = True  # Tells when the reader has had the bytes.
    wire = PtyWire(reader, path=tmp_path / "reader", check_baud=True)
    detect = request("52 00")
    with Background(wire) as loop, serial.Serial(wire.url, 9600, timeout=TIMEOUT_S) as port:
        port.write(detect)
        assert port.read(len(detect)) == detect
        loop.run(asyncio.sleep(0))
        assert reader.received() == []
        port.baudrate = 38_400
        port.write(detect)
        assert port.read(len(detect) + 8)[len(detect) :] == request("52 00", address=0)


def test_a_new_reader_gets_to_acknowledged_notifications_by_its_parameters(listener):
    reader = Lr1002.factory_fresh()
    wire = TcpWire(reader)
    with Background(wire):
        with connect(wire) as host:
            for text in (
                f"81 B1 80 000000 00 0002 7F000001 {listener.getsockname()[1]:04X} 05",
                "81 81 00 00 08 01 00 00 01 2C 00 00 00 02 95 C0",
                "64 00",
            ):
                host.sendall(request(text))
                assert receive(host)[2] == 0
        reader.present(iso15693(1))
        with listener.accept()[0] as channel:
            assert iso15693(1).id in receive(channel)
            assert len(reader.buffer) == 1
            channel.sendall(request("32"))
            wait_until(lambda: not reader.buffer, "the buffer to empty")


async def test_what_is_sent_before_the_transport_is_there_still_goes_out():
    link, (ours, theirs) = Link(), socket.socketpair()
    link.attach(Lr1002("host"), print)
    link.send(b"early", "line", Faults())
    with theirs:
        await asyncio.get_running_loop().connect_accepted_socket(lambda: link, ours)
        link.send(b" late", "line", Faults())
        assert theirs.recv(100) == b"early late"
        link.abort()
