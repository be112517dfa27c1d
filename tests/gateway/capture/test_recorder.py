"""What is left out when frames are cut, damaged, late, or begun before the capture."""

from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters import Model, ReaderSettings
from adapters.feig.protocol.frames import Frame
from adapters.interface.traffic import Chunk
from adapters.links.link import Link
from adapters.registry import MODELS
from adapters.scemtec.protocol import frames as stx
from gateway.capture.recorder import Stream, WithholdAll, concealer_for
from tests.support.captures import Watched, explain, finish, settings_of, streams

SECRET = bytes.fromhex("C7D1E3F5")
DIGITS = SECRET.hex().upper()
FEIG = {"model": "feig-lr1002", "mode": "host", "port": "tcp://127.0.0.1:1"}
SCEMTEC = FEIG | {"model": "scemtec"}
EPC = b"\x31\x02\x30\x01"


def feig(command, request, reply):
    return FEIG, Frame(0xFF, command, request).encode(), Frame(0, command, b"\0" + reply).encode()


def scemtec(function, request, reply):
    answer = stx.Frame(function, reply, stx.Kind.REPLY)
    return SCEMTEC, stx.Frame(function, request).encode(), answer.encode()


EXCHANGES = {
    "login": feig(0xA0, SECRET, b""),
    "CFG0 read": feig(0x80, b"\x80", SECRET + bytes(10)),
    "CFG0 written": feig(0x81, b"\x00" + SECRET + bytes(10), b""),
    "CFG0 in the newer form": feig(0x8A, b"\2\1\1\0\0\1", b"\1\x1e\0\0" + SECRET + bytes(26)),
    "reserved bank": feig(0xB0, b"\x23" + EPC + b"\0\0\0\1", b"\1\4\0" + SECRET),
    "trailer": feig(0xB0, b"\x23\x02\x07\x01", b"\1\x10\0" + SECRET + bytes(12)),
    "unknown command": feig(0xC9, SECRET, SECRET),
    "login behind a piggyback": feig(0x9F, b"\0\x0d\2" + Frame(1, 0xA0, SECRET).encode(), b""),
    "access": scemtec("8F34", f"{DIGITS}s", "0"),
    "reserved words": scemtec("4F38", "m0000001s", f"0y{DIGITS}"),
    "WLAN password": scemtec("10A0", "02", DIGITS),
    "command buffer read": scemtec("1020", "m00", f"6010{DIGITS}"),
    "command buffer written": scemtec("1021", f"m01BBBB6010{DIGITS}", ""),
    "another page than the id": scemtec("4600", "S07", DIGITS * 2),
}
FENCES = {"feig-lr1002": feig(0x65, b"", bytes(7)), "scemtec": scemtec("1002", "", "")}
PIECES = [SECRET[:2], SECRET[2:], DIGITS[:4].encode(), DIGITS[4:].encode()]


def leaks(data):
    return [piece for piece in PIECES if piece in data]


def recorded(table, steps):
    """Each step is bytes with their direction, or None for a pause."""
    stream, chunks = Stream(concealer_for(settings_of(table), [])), []
    for step in [*steps, None]:
        chunks += stream.take(Chunk(step[1], step[0], at=0)) if step else stream.settle()
    return chunks


@settings(max_examples=600)
@given(st.sampled_from(sorted(EXCHANGES)), st.data())
def test_no_cut_wrong_bit_lost_byte_or_delay_shows_a_secret(name, data):
    table, request, reply = EXCHANGES[name]
    if table is SCEMTEC and data.draw(st.booleans()):
        table = table | {"mode": "scan", "output": "smartread"}
    arriving = bytearray(data.draw(st.sampled_from([b"", request])) + reply)
    at = data.draw(st.integers(0, len(arriving) - 1))
    fault = data.draw(st.sampled_from(["none", "bit", "lost", "noise"]))
    if fault == "bit":
        arriving[at] ^= 1 << data.draw(st.integers(0, 7))
    elif fault != "none":
        arriving[at : at + (fault == "lost")] = b"\x55\x02\x07" * (fault == "noise")
    cuts = sorted(
        {0, len(arriving), *data.draw(st.lists(st.integers(0, len(arriving)), max_size=4))}
    )
    steps = [(False, bytes(arriving[a:b])) for a, b in pairwise(cuts)]
    # The adapter may give up and send its fence at any point, and the line may stall at any.
    _, fence, answer = FENCES[table["model"]]
    for extra in data.draw(st.lists(st.sampled_from([None, (True, fence)]), max_size=2)):
        steps.insert(data.draw(st.integers(0, len(steps))), extra)
    steps = [(True, request), *steps, (False, answer)]
    chunks = recorded(table, steps)
    assert sum(len(each.data) for each in chunks) == sum(len(each[1]) for each in steps if each)
    for way in (True, False):
        assert leaks(b"".join(each.data for each in chunks if each.sent is way)) == []


@pytest.mark.parametrize("name", EXCHANGES)
def test_the_checksum_goes_with_the_secret(name):
    table, request, reply = EXCHANGES[name]
    concealed = [
        each for each in recorded(table, [(True, request), (False, reply)]) if each.withheld
    ]
    assert concealed
    assert all(len(each.data) - 1 in each.withheld for each in concealed)


@pytest.mark.parametrize("name", ["login", "access"])
def test_stray_bytes_are_shown_again_once_the_reader_has_answered_a_later_request(name):
    table, request, _ = EXCHANGES[name]
    _, fence, answer = FENCES[table["model"]]
    steps = [(True, request), (False, b"one"), (True, fence), (False, answer), (False, b"two")]
    received = b"".join(each.data for each in recorded(table, steps) if not each.sent)
    assert received == bytes(3) + answer + b"two"


def test_a_neighbours_reply_does_not_end_the_doubt():
    steps = [(True, Frame(1, 0x80, b"\0").encode()), (True, Frame(2, 0x74).encode())]
    steps += [(False, Frame(2, 0x74, b"\0\0").encode()), (False, EXCHANGES["CFG0 read"][2][1:])]
    assert leaks(b"".join(each.data for each in recorded(FEIG, steps))) == []


@pytest.mark.parametrize("name", ["login", "CFG0 written", "unknown command", "access"])
def test_another_hosts_request_is_concealed_too(name):
    table, request, _ = EXCHANGES[name]
    assert leaks(b"".join(each.data for each in recorded(table, [(False, request)]))) == []


def test_a_reader_that_is_set_to_send_the_reserved_bank_has_its_records_left_out():
    _, ask, cfg11 = feig(0x80, b"\x0b", b"\x03\0\0\0" + bytes(10))
    records = Frame(0, 0x22, b"\0\x02\0\1\0\x09\0\1\4" + SECRET).encode()
    steps = [(False, records), (False, DIGITS.encode() + b"\r\n")]
    assert leaks(b"".join(each.data for each in recorded(FEIG, steps)))
    chunks = recorded(FEIG, [(True, ask), (False, cfg11), *steps])
    assert leaks(b"".join(each.data for each in chunks)) == []


class Wire(Link):
    """A link whose other end is the test."""

    def __init__(self, gate):
        super().__init__("wire")
        self.show_to(gate.links.port_monitor(settings_of(gate.table).port))

    def answer(self, data):
        self._received(data)
        self.take()

    def _send(self, data): ...
    def _set_receiving(self, receiving): ...
    def _release(self): ...


@pytest.mark.parametrize("name", ["CFG0 read", "WLAN password"])
@pytest.mark.parametrize("arrived", [0, 3, 7])
@pytest.mark.parametrize("damaged", [False, True])
async def test_a_capture_that_begins_within_a_secret_exchange(name, arrived, damaged):
    table, request, reply = EXCHANGES[name]
    wire = Wire(gate := Watched(table))
    wire.write(request)
    if arrived:
        wire.answer(reply[:arrived])
    capture = gate.start()
    wire.answer(reply[arrived : -1 if damaged else None])
    text = finish(capture)
    assert streams(text)[0] == request
    assert (len(streams(text)[1]), leaks(streams(text)[1])) == (len(reply) - damaged, [])


async def test_a_capture_ends_at_its_size_and_says_so():
    wire = Wire(gate := Watched(FEIG))
    capture = gate.start(max_bytes=5000)
    for _ in range(200):
        wire.write(Frame(0xFF, 0x74).encode())
    text = finish(capture)
    assert 4500 < len(text) <= 5000
    assert explain(text).warnings == [
        "the capture was cut: it has reached its limit of 5,000 bytes"
    ]


async def test_a_plug_in_that_cannot_tell_its_secrets_gives_sizes_and_times(monkeypatch):
    modes = MODELS["scemtec"].modes
    monkeypatch.setitem(MODELS, "toy", Model("toy", ReaderSettings, modes))
    wire = Wire(gate := Watched(FEIG | {"model": "toy"}))
    capture = gate.start()
    wire.write(b"login " + SECRET)
    wire.answer(SECRET)
    text = finish(capture)
    assert streams(text) == [bytes(10), bytes(4)]
    assert explain(text).titles == ["bytes that toy cannot explain"] * 2
    # Its bytes are as unknown to a FEIG reader that shares its bus.
    assert concealer_for(settings_of(FEIG), [settings_of(gate.table)]) is WithholdAll


async def test_a_failure_in_looking_for_secrets_shows_none_and_leaves_the_link_alone(monkeypatch):
    class Failing(WithholdAll):
        def __init__(self, _settings): ...

        def received(self, data):
            raise ValueError(data)

    model = MODELS["feig-lr1002"]
    broken = replace(model, traffic=replace(model.traffic, concealer=Failing))
    monkeypatch.setitem(MODELS, model.name, broken)
    wire = Wire(gate := Watched(FEIG))
    capture = gate.start()
    wire.answer(SECRET)
    assert (wire.failure, streams(finish(capture))) == (None, [b"", bytes(4)])
