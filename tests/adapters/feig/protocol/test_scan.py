"""Bytes and pauses in, reads out. The lines are written from the manuals' figures."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from adapters.feig.modes.scan.demultiplexer import splitter_for
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.scan import formats
from adapters.feig.protocol.scan.frame_finder import FrameFinder
from adapters.feig.protocol.scan.lines import Grammar
from adapters.interface.errors import DecodeError
from adapters.interface.reports import Antenna, Read
from adapters.registry import MODELS

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)

PAUSE = None
A, B = "E004015012345678", "E00401500D0A2C99"
EPC = "3000112233445566778899AA"
LINE = f"{A}\r\n".encode()
MESSAGE = Frame(0, 0x74, b"\x00\x0a", advanced=False)
raw = bytes.fromhex


def keys_of(model="feig-lr1002", **keys):
    keys = {name if name in ("address", "pc_word") else f"scan_{name}": keys[name] for name in keys}
    return MODELS[model].settings(model=model, mode="scan", **keys)


def splitter(model="feig-lr1002", *, joining=False, **keys):
    table = keys_of(model, **keys)
    return splitter_for(
        Grammar(table.scan_format, table.scan_hints), FrameFinder(), joining=joining
    )


def split(*arrivals, **keys):
    """What is found, and how many lines were damaged."""
    cutter, found = splitter(**keys), []
    for data in (*arrivals, PAUSE):
        found += cutter.pause() if data is PAUSE else cutter.feed(data)
    return found + cutter.close(), cutter.damaged


def ids(*arrivals, **keys):
    found, damaged = split(*arrivals, **keys)
    return [each.tag_id.hex().upper() for each in found if isinstance(each, Read)], damaged


@pytest.mark.parametrize(
    ("line", "keys", "tag_id", "protocol"),
    [
        (A, {}, A, "iso15693"),
        (EPC, {}, EPC, "unknown"),
        (EPC, {"protocol": "epc-gen2"}, EPC, "epc-gen2"),
        (f"3000{EPC}", {"pc_word": True}, EPC, "unknown"),
        ("66554433221104", {"model": "feig-cpr"}, "04112233445566", "iso14443a"),
        ("0066554433221104", {"model": "feig-cpr"}, "04112233445566", "iso14443a"),
        ("00000038F37B29", {"model": "feig-cpr"}, "297BF338", "iso14443a"),
        ("38F37B29", {"model": "feig-cpr"}, "38F37B29", "unknown"),
        ("38F37B29", {"model": "feig-cpr", "protocol": "iso14443a"}, "297BF338", "iso14443a"),
        ("0955480873", {"model": "feig-cpr", "bcd": True}, "38F37B29", "unknown"),
        ("0955480873", {"bcd": True, "protocol": "iso15693"}, "38F37B29", "unknown"),
        ("78563412500104E0", {"model": "feig-cpr", "byte_order": "lsb"}, A, "iso15693"),
    ],
)
def test_an_id_gets_a_protocol_only_where_that_is_told(line, keys, tag_id, protocol):
    assert split(f"{line}\r\n".encode(), **keys) == ([Read(raw(tag_id), protocol)], 0)


@pytest.mark.parametrize("digits", [b"4294967296", b"09554808A3"])
def test_digits_that_no_four_bytes_give_are_damage(digits):
    assert ids(digits + b"\r\n", model="feig-cpr", bcd=True) == ([], 1)


@pytest.mark.parametrize("tab", [b"\t", b"\x07"])
def test_either_manuals_tab_will_do(tab):
    assert ids(A.encode() + tab, end="tab") == ([A], 0)


@pytest.mark.parametrize(
    ("tail", "antennas"),
    [("0C1E1388,03,", (Antenna(3),)), ("12:30:05.000,3", (Antenna(3),)), ("12h30 5s,A#3", ())],
)
def test_no_form_of_timer_and_antenna_costs_the_id(tail, antennas):
    found = split(f"{A},{tail}\r\n".encode(), fields="id timer antenna")
    assert found == ([Read(raw(A), "iso15693", antennas)], 0)


def test_the_antenna_can_be_a_bit_field():
    [read], _ = split(f"{A},04\r\n".encode(), fields="id antenna", antenna="bits")
    assert read.antennas == (Antenna(3),)


def test_data_alone_is_a_read_without_an_id():
    assert split(b"04030201\r\n", fields="data") == ([Read(None, data=raw("01020304"))], 0)


@pytest.mark.parametrize("prefix", [b"03", b"03,", b"\x03"])
def test_one_address_may_stand_for_several_lines(prefix):
    lines = prefix + f"{EPC}\r\n{EPC}\r\n".encode()
    assert ids(lines, fields="address id", address=3) == ([EPC, EPC], 0)


def test_a_line_with_another_address_is_not_this_readers():
    assert ids(f"05{EPC}\r\n".encode(), fields="address id", address=3) == ([], 1)


@pytest.mark.parametrize("end", ["crlf", "none"])
@pytest.mark.parametrize("missed", range(1, 16))
def test_the_tail_of_a_line_that_we_joined_is_no_tag(missed, end):
    line = A.encode() + (b"\r\n" if end == "crlf" else b"")
    assert ids(line[missed:], PAUSE, line, model="feig-cpr", end=end, joining=True) == ([A], 1)


def test_a_short_id_counts_once_a_pause_has_shown_where_lines_begin():
    assert ids(PAUSE, b"38F37B29\r\n", model="feig-cpr", joining=True) == (["38F37B29"], 0)


@pytest.mark.parametrize(("encoding", "line"), [("ascii", B.encode()), ("raw", raw(B))])
@pytest.mark.parametrize("between", [PAUSE, MESSAGE.encode()])
def test_a_line_that_stalls_or_is_interrupted_is_still_read(between, encoding, line):
    for at in range(1, len(line) + 2):
        whole = line + b"\r\n"
        assert ids(whole[:at], between, whole[at:], encoding=encoding) == ([B], 0), at


def test_a_frame_in_a_tags_memory_stays_data():
    data = MESSAGE.encode()
    keys = {"fields": "id data", "data_bytes": len(data), "byte_order": "lsb", "encoding": "raw"}
    for end in ("\r\n", ""):
        found = split(raw(A) + b"," + data + end.encode(), end=end, **keys)
        assert found == ([Read(raw(A), "iso15693", data=data)], 0)


def test_noise_in_front_of_a_line_is_counted_and_the_line_read():
    assert ids(b"\xff\x00" + LINE) == ([A], 1)
    assert ids(b"\xff\x00", PAUSE, b"38F37B29\r\n", model="feig-cpr") == (["38F37B29"], 1)


def test_lines_without_an_end_are_cut_by_their_length():
    assert ids((A + EPC + B).encode(), PAUSE, (EPC * 2).encode(), end="") == (
        [A, EPC, B, EPC, EPC],
        0,
    )
    assert ids(raw(EPC[:16] + A), end="", encoding="raw") == ([EPC[:16] + A], 0)
    assert ids(raw(A) * 1000, end="", encoding="raw") == ([A] * 1000, 0)


def test_a_line_without_an_end_that_is_cut_off_is_no_shorter_id():
    cutter = splitter("feig-cpr", end="")
    assert cutter.feed(b"66554433") + cutter.close() == []
    assert cutter.damaged == 1


FORMATS = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(["ascii", "raw"]),
        "header": st.sampled_from(["", "\x02", "ID:"]),
        "separator": st.sampled_from(["", ",", "\r\n", "\t"]),
        "end": st.sampled_from(["", "\r\n", "\n", ",", "<E>"]),
        "fields": st.sets(st.sampled_from(["address", "data", "timer", "antenna"])).map(
            lambda fields: ["id", *sorted(fields)]
        ),
        "model": st.sampled_from(["feig-lr1002", "feig-cpr"]),
    }
)
ISO_IDS = st.binary(min_size=6, max_size=6).map(lambda serial: b"\xe0\x04" + serial)


def written(keys, tag_id, data=b"\r\n,\t"):
    def field(value):
        return value.hex().upper().encode() if keys["encoding"] == "ascii" else value

    values = {"id": tag_id, "data": data[::-1], "timer": b"\x01\x02\x03\x04", "antenna": b"\x02"}
    body = [field(value) for name, value in values.items() if name in keys["fields"]]
    prefix = field(b"\x07") if "address" in keys["fields"] else b""
    header, separator, end = (keys[name].encode() for name in ("header", "separator", "end"))
    return prefix + header + separator.join(body) + end


@settings(seeded, max_examples=200)
@given(FORMATS, st.lists(ISO_IDS | st.none(), max_size=6), st.integers(1, 40))
def test_lines_and_frames_come_out_as_sent_however_the_bytes_arrive(keys, items, step):
    stream = b"".join(written(keys, item) if item else MESSAGE.encode() for item in items)
    found, damaged = split(*(stream[at : at + step] for at in range(0, len(stream), step)), **keys)
    data = b"\r\n,\t" if "data" in keys["fields"] else None
    antennas = (Antenna(2),) if "antenna" in keys["fields"] else ()
    assert found == [Read(item, "iso15693", antennas, data) if item else MESSAGE for item in items]
    assert damaged == 0


@settings(seeded, max_examples=200)
@given(
    st.sampled_from([A, EPC]),
    st.integers(0, 15),
    st.integers(0, 3),
    st.binary(max_size=2).filter(lambda junk: not set(junk) & set(b"0123456789ABCDEF\r\n")),
)
def test_a_line_that_lost_digits_or_gained_noise_is_counted_and_no_tag(tag_id, at, lost, junk):
    line = tag_id.encode()
    damaged_line = line[: at + 1] + junk + line[at + 1 + lost :]
    found, damaged = ids(LINE, damaged_line + b"\r\n", LINE)
    if damaged_line.rstrip(b",") != line:
        assert (found, damaged) == ([A, A], 1)


@seeded
@given(FORMATS, st.randoms(use_true_random=False).map(lambda random: random.randbytes(1500)))
def test_noise_is_never_hoarded_and_a_line_after_it_is_read(keys, noise):
    cutter = splitter(**keys)
    for _ in range(3):
        found = cutter.feed(noise)
        assert len(cutter._buffer) < cutter.max_held_bytes
        assert not (keys["encoding"] == "ascii" and any(isinstance(each, Read) for each in found))
    cutter.close()
    assert [read.tag_id for read in cutter.feed(written(keys, raw(A))) + cutter.pause()] == [raw(A)]


@pytest.mark.parametrize("keys", [{}, {"end": ""}, {"encoding": "raw"}])
@pytest.mark.parametrize("noise", [b"0", b"\r\n", b"\xff\x00\x74", b"x" + MESSAGE.encode()])
def test_the_work_on_noise_grows_with_its_length(keys, noise, monkeypatch):
    tries = []
    for owner, name in ((Grammar, "matches"), (FrameFinder, "at")):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args, real=real: tries.append(1) or real(*args))

    def work(size):
        tries.clear()
        split(noise * (size // len(noise)), **keys)
        return len(tries)

    assert work(8000) < 3 * work(4000)


@seeded
@given(st.sampled_from(["lr1002", "cpr"]), *[st.binary(min_size=14, max_size=14)] * 2)
def test_any_parameters_give_a_format_or_a_reason(family, first, second):
    second = bytes([second[0] & 2, 1 << second[1] % 8, second[2], 1 << second[3] % 8]) + second[4:]
    try:
        form, reason = formats.SOURCES[family].decode(first, second), ""
    except DecodeError as error:
        form, reason = None, str(error)
    assert (
        Grammar(form, keys_of().scan_hints).matches(b"", 0) == []
        if form
        else "neither id" in reason
    )


@pytest.mark.parametrize("typed", ["\r\n", r"\r\n", "CRLF", "CR+LF"])
def test_characters_can_be_typed_as_people_do(typed):
    assert keys_of(end=typed).scan_end == "\r\n"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"end": "return"}, "at most 4"), ({"header": "€"}, "up to"), ({"fields": "timer"}, '"id"')],
)
def test_a_format_that_no_reader_has_is_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        keys_of(**keys)
