"""Scan and notification mode, against the simulator."""

import pytest

from adapters import Input, Undecodable
from adapters.scemtec.protocol.frames import Frame, Kind
from adapters.simulators.faults import Faults
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from tests.adapters.recording import until
from tests.support.ports import HOST, free_port

QUICK = {"timeout_s": 0.1, "health_interval_s": 0.1}


async def start(serve, mode, keys=None, *, answers=True, **options):
    keys = {"output": "smartread" if options.get("smartread") else "autoexec"} | (keys or {})
    if mode == "notification":
        options["destination"] = HOST, (port := free_port())
        keys["listen"] = f"{HOST}:{port}"
    reader = ScemtecReader(mode, **options)
    reader.standalone.answers_in_smartread = answers
    return reader, await serve(reader, **keys)


async def all_arrive(reader, sink, serials):
    tags = [iso15693(serial) for serial in serials]
    expected = sorted(sink.tag_ids + [tag.hex for tag in tags])
    for tag in tags:
        assert reader.present(tag)
    await until(lambda: len(sink.reads) >= len(expected))
    assert sorted(sink.tag_ids) == expected
    assert not reader.counts["ESC"]


@pytest.mark.parametrize(
    "options",
    [
        {"faults": Faults(echo=True, bytewise=True)},
        {"autoexec": ["6C24sa"], "iso15693": {0x09: 1}},
        {"autoexec": ["6C23s"], "system": {0x4C: 1}},
        {"smartread": True, "faults": Faults(echo=True)},
    ],
    ids=["get", "get-mode", "realtime", "smartread"],
)
async def test_each_record_is_one_read_and_inputs_are_told(serve, options):
    reader, sink = await start(serve, "scan", {"health_interval_s": 0.1}, **options)
    await until(lambda: sink.identity)
    await all_arrive(reader, sink, range(20))
    reader.input_active = True
    await until(lambda: Input("in1", True) in sink.reports)
    assert not sink.faults


@pytest.mark.parametrize("mode", ["scan", "notification"])
async def test_silence_is_noticed_and_the_reader_comes_back(serve, mode):
    reader, sink = await start(serve, mode, QUICK)
    await until(lambda: sink.is_online)
    reader.faults.silent = True
    await until(lambda: not sink.is_online)
    reader.faults.silent = False
    await until(lambda: sink.is_online)
    await all_arrive(reader, sink, [1])


async def test_a_reader_that_never_answers_is_still_listened_to(serve):
    reader, sink = await start(serve, "scan", QUICK, smartread=True, answers=False)
    await until(lambda: sink.absences)
    await all_arrive(reader, sink, range(3))
    asked = sink.faults["timeout"]
    await until(lambda: sink.faults["timeout"] > asked + 3)
    assert sink.is_online


async def test_a_reader_may_hang_up_after_each_packet(serve):
    reader, sink = await start(serve, "notification", smartread=True, interface={0x2D: 0})
    await until(lambda: sink.absences)
    for serial in range(3):
        await all_arrive(reader, sink, [serial])
    assert sink.is_online


@pytest.mark.usefixtures("hasty")
async def test_an_autoexec_inventory_that_overflows_is_a_problem_for_as_long_as_it_does(serve):
    reader, sink = await start(serve, "scan")
    reader.inventory_size = 1
    for serial in range(2):
        reader.place(iso15693(serial))
    assert "more tags" in await until(lambda: sink.problems.get("inventory"))
    reader.remove(iso15693(0))
    await until(lambda: not sink.problems)


async def test_a_reply_that_makes_no_sense_is_told_once_for_each_visit(serve):
    reader, sink = await start(serve, "scan")
    await until(lambda: sink.identity)
    one, other = (Frame(function, "0y01", Kind.REPLY) for function in ("4C10", "4C12"))
    gone, last = Frame("4C10", "10", Kind.ERROR), Frame("4301", "0102030405", Kind.REPLY)
    frames = one, other, one, other, gone, one, last
    [host] = reader.conversations
    host.link.send(b"".join(each.encode() for each in frames), "line", reader.faults)
    await until(lambda: sink.reads)
    assert [each.raw for each in sink.of(Undecodable)] == [f.encode() for f in (one, other, one)]


async def test_status_tells_when_a_reader_is_set_to_hang_up(serve, monkeypatch):
    monkeypatch.setattr("adapters.scemtec.modes.notification.FIRST_QUESTION_AFTER_S", 0)
    reader, sink = await start(serve, "notification", interface={0x2D: 0})
    reader.place(iso15693(1))
    assert "silence goes unnoticed" in await until(lambda: sink.problems.get("keepalive"))
