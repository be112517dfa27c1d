"""Commands for the reader itself, and `raw`."""

import re
from pathlib import Path

import pytest

from adapters.feig.commands import table
from adapters.feig.protocol import tag_commands
from adapters.feig.protocol.frames import Frame, FrameParser
from adapters.feig.protocol.tags import Dialect
from adapters.interface.errors import RefusedError
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.feig.outputs import Output
from adapters.simulators.tags import Tag, iso15693
from tests.adapters.feig.commands.giving import fails
from tests.support.samples import samples


@pytest.mark.parametrize(
    ("kind", "model", "product"),
    [(Lr1002, "feig-lr1002", "ID ISC.LR1002"), (GenericReader, "feig-generic", "ID ISC.LR2000")],
)
async def test_a_long_range_reader_tells_its_state(direct, kind, model, product):
    reader = kind(buffer_size=50)
    reader.flags_a, reader.input_active = 0x04, True
    reader.present(iso15693(1))
    give = await direct(reader, model)
    assert await give("info") == {
        "product": product,
        "firmware": "02.01.00",
        "device_id": "10020001",
    }
    told = await give("diagnostics")
    active = [name for name, active in told["alarms"].items() if active]
    assert active == ["antenna_mismatch" if kind is Lr1002 else "diagnostic_flags"]
    assert (told["flags"], "noise" in told["alarms"]) == ("0400", kind is Lr1002)
    assert await give("noise") == {"min_mv": 20, "mean_mv": 35, "max_mv": 60}
    assert (await give("inputs"))["inputs"]["in1"] is True
    assert await give("buffer_info") == {"records": 1, "capacity": 50}
    assert await give("wipe_buffer") == {"records_lost": 1}
    assert (len(reader.buffer), reader.reading) == (0, True)


async def test_the_timer_is_set_in_utc(direct):
    give = await direct(Lr1002())
    assert await give("set_time", time="2026-03-02T09:52:07.5+01:00") == {"time": "08:52:07.500"}
    assert (await give("get_time"))["time"].startswith("08:52:")
    assert await give("set_time", time=" 23:10 ") == {"time": "23:10:00.000"}
    with fails("bad_arguments", "time: must be like"):
        await give("set_time", time="noon")


async def test_a_wrong_password_is_told_at_once(direct):
    with pytest.raises(RefusedError, match="wrong password"):
        await direct(Lr1002(password=1), password="00000002")


async def test_raw_does_not_show_the_readers_password(direct):
    give = await direct(Lr1002(password=0x1234ABCD), password="1234ABCD")
    for block in ("00", "80"):
        result = await give("raw", function="80", data=block)
        assert (result["status"], result["data"][:8], len(result["data"])) == ("00", "0" * 8, 28)


async def test_an_lr1002_switches_its_outputs(direct):
    give = await direct(reader := Lr1002())
    await give("set_output", output="relay1", duration_ms=450)
    await give("set_output", output="LED1", state="flash")
    assert reader.outputs == {"relay": Output("on", 5), "led": Output("flash", 0xFFFF, 4)}
    await give("set_output", output="led1", state="off")
    assert reader.outputs["led"] == Output("off", 1)
    with fails("bad_arguments", "one of relay1, output1, led1"):
        await give("set_output", output="buzzer")


async def test_a_cpr_switches_outputs_field_and_antenna(direct):
    give = await direct(reader := Cpr(antennas=2), "feig-cpr")
    await give("set_output", output="relay1", duration_ms=500)
    await give("set_output", output="red", state="flash", duration_ms=1000)
    await give("set_output", output="buzzer", duration_ms=1)
    assert reader.outputs == {
        "relay": Output("on", 5),
        "red": Output("flash", 10, 2.5),
        "buzzer": Output("on", 1),
    }
    with fails("bad_arguments", "neither flash"):
        await give("set_output", output="relay1", state="flash")
    await give("set_antenna", antenna=2)
    await give("rf_off")
    assert not reader.rf_on
    await give("rf_on")
    assert (reader.rf_on, reader.field.antenna) == (True, 2)
    assert await give("tune_antenna") == {"amplitude": reader.antenna_value}
    assert list((await give("inputs"))["inputs"]) == ["in1", "in2", "in3"]
    await give("rf_reset")
    await give("reset")
    assert reader.received()[-2:] == [0x69, 0x63]


async def test_raw_returns_any_reply_and_stops_a_sequence_at_a_failure(direct):
    reader, tag = Lr1002(), iso15693(1, b"abcd")
    reader.place(tag)
    give = await direct(reader)
    assert await give("raw", function="0x74") == {
        "status": "00",
        "meaning": "ok (0x00)",
        "data": "00",
    }
    assert (await give("raw", function="99"))["status"] == "80"
    result = await give("raw", function="B0", data=f"25 01 {tag.hex}; B0 23 02 00 01")
    assert (result["earlier"][0]["status"], result["data"]) == ("00", "010400" + "64636261")
    result = await give("raw", function="B0", data=f"25 01 {iso15693(2).hex}; 33")
    assert (result["status"], reader.counts[0x33], reader.reading) == ("01", 0, True)


@pytest.mark.parametrize(
    ("function", "data", "code", "words"),
    [
        ("55", "", "refused", "flash loader"),
        ("6C20", "", "bad_arguments", "control byte"),
        ("B0", "secret", "bad_arguments", "^data: must be hex digits, two for each byte$"),
        ("B0", "00" * 251, "bad_arguments", "250 bytes"),
    ],
)
async def test_raw_refuses_before_it_sends(direct, function, data, code, words):
    give = await direct(reader := Cpr(), "feig-cpr")
    before = reader.received()
    with fails(code, words):
        await give("raw", function=function, data=data)
    assert reader.received() == before


async def test_the_sampled_host_frames_are_reproduced(direct, monkeypatch):
    sampled = {each["bytes"] for each in samples("feig-frames") if each["from"] == "host"}
    frames = [frame for raw in sampled for frame in FrameParser().feed(raw)]
    sent, encode = set(), Frame.encode
    monkeypatch.setattr(Frame, "encode", lambda frame: sent.add(raw := encode(frame)) or raw)

    [write] = [f.payload for f in frames if (f.command, f.payload[:1]) == (0xB0, b"\x24")]
    tag, wire_order = Tag(write[2:10]), write[13:]
    data = b"".join(wire_order[at : at + 4][::-1] for at in range(0, len(wire_order), 4))
    (reader := Lr1002()).place(tag)
    give = await direct(reader)
    await give("inventory")
    await give("write_blocks", tag=tag.hex, data=data)
    await give("inputs")
    await give("set_output", output="relay1", duration_ms=2500)
    for function, payload in [("22", "00FF"), ("32", ""), ("80", "89")]:
        await give("raw", function=function, data=payload)
    await give("reset")
    await give("system_reset")
    give = await direct(Cpr(only_new_tags=False), "feig-cpr")
    await give("inventory")
    await give("raw", function="65")
    # The select is from a later CPR, which takes advanced frames.
    [select] = [f.payload for f in frames if (f.command, f.payload[:1]) == (0xB0, b"\x25")]
    [card] = tag_commands.page(b"\x01\x05" + bytes(5) + select[-4:], Dialect()).tags
    Frame(0, 0xB0, tag_commands.select(card, card_info=True)).encode()
    assert sampled - sent == set()


def test_the_docs_name_every_command():
    page = (Path(__file__).parents[4] / "docs" / "dev" / "feig.md").read_text()
    names = {command.name for command in table.LR1002 | table.CPR}
    assert names - set(re.findall(r"`(\w+)`", page)) == set()
