"""Readers' tables, alone and against each other."""

from functools import partial

import pytest

from adapters.interface.settings import GATEWAY_KEYS, ReaderSettings
from adapters.links.addresses import Endpoint
from gateway.settings import ReaderConfig


@pytest.fixture
def caller(reader):
    return partial(reader, mode='"notification"', port=None, listen='"127.0.0.1:10005"')


@pytest.fixture
def on_bus(reader):
    return partial(reader, port='"/dev/ttyS0"')


def test_three_keys_make_a_reader(settings, reader):
    gate = settings(reader()).readers["gate"]
    assert (gate.port, gate.baud, gate.parity) == (Endpoint("127.0.0.1", 10001), 38400, "even")


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ({"model": None}, "model: is missing"),
        ({"mode": None}, "mode: is missing"),
        ({"port": None}, "port: is missing; buffered mode needs it"),
        ({"mode": '"notification"'}, "listen: is missing; notification mode needs it"),
        ({"mode": '"fast"'}, 'mode: feig-lr1002 has no mode "fast"; it has buffered'),
        ({"model": '"lr1002"', "pc_word": "true"}, 'model: unknown model "lr1002"; did you mean'),
        ({"listen": '"127.0.0.1:10005"'}, "listen: buffered mode does not use it"),
        ({"source": '"127.0.0.1"'}, "source: buffered mode does not use it"),
        ({"port": '"COM3"'}, 'port: "COM3" is neither'),
        ({"ip": '"127.0.0.1"'}, 'ip: unknown key; write port = "tcp://HOST:PORT"'),
        ({"baudrate": 9600}, 'baudrate: unknown key; did you mean "baud"?'),
        ({"address": 256}, "address: must be at most 255"),
        ({"address": "true"}, "address: must be a number"),
        ({"password": '"123"'}, "password: a reader's password (READER-ID) is 8 hex digits"),
        ({"password": "0x00BC614E"}, "password: must be text in quotes"),
        ({"outside": "[1]"}, "inside: is missing; a door needs antennas on both sides"),
        ({"outside": "[1, 2]", "inside": 2}, "inside: antenna 2 is in `outside` too"),
        ({"outside": "[0]", "inside": 2}, "outside"),
        ({"security_gate": "true", "afi_armed": '"C0"'}, "afi_armed: a gate that asks for C0 also"),
    ],
)
def test_one_slip_in_a_reader_gives_one_mistake(mistake, reader, keys, start):
    assert mistake(reader(**keys)).startswith(f"readers.gate.{start}")


@pytest.mark.parametrize(("mode", "blocks"), [("host", 9), ("notification", 9), ("scan", 0)])
def test_a_gate_whose_tags_are_asked_for_their_memory_reads_an_item(settings, reader, mode, blocks):
    table = reader(model='"feig-cpr"', mode=f'"{mode}"', security_gate="true")
    assert settings(table).readers["gate"].read_blocks == blocks


@pytest.mark.parametrize("typed", ["[1, 3]", '"1, 3"', '["1", "3"]'])
def test_a_doors_antennas_are_taken_as_people_type_them(settings, reader, typed):
    gate = settings(reader(outside=typed, inside=2)).readers["gate"]
    assert (gate.outside, gate.inside) == ((1, 3), (2,))


@pytest.mark.parametrize("name", ['"a/b"', '"+"', '"tür"', '""', "status", "a" * 65])
def test_no_name_can_reshape_a_topic(mistake, reader, name):
    assert "name" in mistake(reader(name)).partition(": ")[2]


def test_a_thousand_readers_are_the_limit(settings, mistake, reader):
    tables = [reader(f"r{n}", port=f'"127.0.0.1:{n + 1}"') for n in range(1001)]
    assert len(settings("".join(tables[:1000])).readers) == 1000
    assert mistake("".join(tables)) == "readers: there are 1,001, and the limit is 1,000"


def test_readers_share_a_listener_by_their_sources(settings, mistake, caller):
    first = caller("a", source='"127.0.0.2"')
    assert list(settings(first + caller("b", source='"127.0.0.3"')).readers) == ["a", "b"]
    assert mistake(first + caller("b")).startswith("readers.b.source: is missing")
    assert "a has 127.0.0.2 too" in mistake(first + caller("b", source='"::ffff:127.0.0.2"'))
    assert "not an IP address" in mistake(first + caller("b", source='"reader"'))


def test_a_lone_reader_needs_no_source_and_a_wildcard_is_none(settings, mistake, caller):
    assert settings(caller()).readers["gate"].source is None
    assert "no reader calls from this address" in mistake(caller(source='"0.0.0.0"'))


@pytest.mark.parametrize("listen", ["0.0.0.0:10005", "localhost:10005"])
def test_listeners_that_overlap_are_refused(mistake, caller, listen):
    assert "overlaps readers.a.listen" in mistake(caller("a") + caller("b", listen=f'"{listen}"'))


@pytest.mark.parametrize("listen", ["127.0.0.2:10005", "[::]:10005", "0.0.0.0:10006"])
def test_listeners_that_do_not_overlap_are_allowed(settings, caller, listen):
    loaded = settings(caller("a") + caller("b", listen=f'"{listen}"'))
    assert str(loaded.readers["b"].listen) == listen


def test_a_listener_cannot_take_the_http_port(mistake, caller):
    assert "overlaps http.listen" in mistake(caller(listen='"0.0.0.0:9464"'))


def test_readers_share_a_bus_by_their_addresses(settings, on_bus):
    loaded = settings(on_bus("a", address=0) + on_bus("b", address=1))
    assert [each.address for each in loaded.readers.values()] == [0, 1]


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ({}, "address: is missing"),
        ({"address": 0}, "address: a has 0 too"),
        ({"address": 255}, "address: every reader on a shared port answers 255"),
        ({"address": 1, "mode": '"scan"'}, "port: a reader in scan mode sends unasked"),
        ({"address": 1, "baud": 9600}, "baud: is 9600, but a on the same port has 38400"),
        ({"address": 1, "parity": '"odd"'}, "parity: is odd, but a on the same port has even"),
    ],
)
def test_readers_on_a_bus_must_fit_together(mistake, on_bus, keys, start):
    assert mistake(on_bus("a", address=0) + on_bus("b", **keys)).startswith(f"readers.b.{start}")


def test_a_bad_value_is_not_compared_with_its_neighbours(mistake, on_bus):
    text = on_bus("a", address=0, baud=9600) + on_bus("b", address=1, baud=96)
    assert mistake(text) == "readers.b.baud: must be at least 300"


def test_one_device_under_two_names_is_refused(mistake, reader, tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "tty")
    text = reader("a", port=f'"{tmp_path}/tty"') + reader("b", port=f'"{tmp_path}/by-id"')
    assert "is the device that a calls" in mistake(text)


def test_the_interface_reserves_each_key_that_the_gateway_adds():
    assert ReaderConfig.model_fields.keys() - ReaderSettings.model_fields.keys() == GATEWAY_KEYS
