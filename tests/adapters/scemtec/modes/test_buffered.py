"""The FIFO, against the simulator."""

import pytest

from adapters import Loss
from adapters.scemtec.modes import buffered, fifo_format
from adapters.scemtec.protocol.fifo import Position
from adapters.simulators.faults import Faults
from adapters.simulators.scemtec.frames import WORD, Command
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from adapters.simulators.wire import TcpWire
from tests.adapters.recording import RecordingSink, running, until


def fill(reader, serials):
    tags = [iso15693(serial) for serial in serials]
    for tag in tags:
        reader.present(tag)
    return [tag.hex for tag in tags]


def marked(sink):
    return [(read.tag_id.hex().upper(), read.possible_repeat) for read in sink.reads]


def causes(sink):
    return [loss.cause for loss in sink.of(Loss)]


async def drained(reader, sink):
    await until(lambda: not len(reader.fifo) and not sink.checkpoint)


@pytest.mark.parametrize("serial", [False, True])
async def test_records_are_stored_and_only_then_read_off(serve, serial):
    reader, sink, early = ScemtecReader("buffered", faults=Faults(echo=serial)), RecordingSink(), []
    expected = fill(reader, range(200))
    reader.fifo.after_clear = lambda: early.append(len(sink.reads) + len(reader.fifo) // 18 < 200)
    await serve(reader, sink=sink, serial=serial, poll_ms=60_000)
    await drained(reader, sink)
    assert marked(sink) == [(each, False) for each in expected]
    assert len(early) > 1
    assert not any(early)
    assert not reader.counts["ESC"]


async def test_a_fifo_that_answers_in_hex_digits_is_understood(serve):
    reader = ScemtecReader("buffered")
    for function in ("107A", "107C"):
        plain = reader.commands[function].run
        reader.commands[function] = Command(lambda n, run=plain: run(n).encode().hex(), WORD)
    expected = fill(reader, range(40))
    sink = await serve(reader)
    await drained(reader, sink)
    assert sink.tag_ids == expected


async def test_half_a_record_waits_in_the_reader_for_its_other_half(serve):
    reader = ScemtecReader("buffered")
    reader.fifo.add("1111\r\n22")
    sink = await serve(reader)
    await until(lambda: reader.counts["107C"] > 5)
    assert (sink.tag_ids, len(reader.fifo)) == (["1111"], 2)
    reader.fifo.add("22\r\n")
    await drained(reader, sink)
    assert sink.tag_ids == ["1111", "2222"]


async def test_without_room_the_records_stay_in_the_reader(serve, monkeypatch):
    monkeypatch.setattr(buffered, "RETRY_PAUSE_S", 0.01)
    reader, sink = ScemtecReader("buffered"), RecordingSink()
    expected, sink.room = fill(reader, range(3)), False
    await serve(reader, sink=sink)
    await until(lambda: sink.refusals > 5)
    assert not reader.counts["107A"]
    sink.room = True
    await drained(reader, sink)
    assert marked(sink) == [(each, False) for each in expected]


async def test_after_a_crash_before_the_read_off_the_batch_is_marked_as_a_possible_repeat():
    reader, sink = ScemtecReader("buffered"), RecordingSink()
    [old] = fill(reader, [1])
    reader.fifo.before_clear = lambda: False
    async with TcpWire(reader) as wire:
        keys = {"model": "scemtec", "mode": "buffered", "port": wire.url}
        async with running(sink, timeout_s=30, **keys):
            await until(lambda: reader.counts["107A"])
        reader.fifo.before_clear = lambda: None
        again, new = fill(reader, [1, 2])
        async with running(sink, **keys):
            await drained(reader, sink)
    assert marked(sink) == [(old, False), (old, True), (again, False), (new, False)]


async def test_a_read_off_whose_reply_is_lost_is_not_repeated(serve):
    reader = ScemtecReader("buffered")
    expected = fill(reader, range(60))
    reader.faults.drop_next("107A")
    reader.faults.drop_next("107A")
    sink = await serve(reader, timeout_s=0.1)
    await drained(reader, sink)
    assert [tag_id for tag_id, repeat in marked(sink) if not repeat] == expected


async def test_a_late_peek_is_not_taken_for_a_later_one(serve):
    reader = ScemtecReader("buffered")
    sink = await serve(reader, timeout_s=0.1)
    expected = fill(reader, [0])
    await until(lambda: sink.reads)
    with reader.lock:
        reader.faults.delay_next("107C", 0.55)
        expected += fill(reader, range(1, 90))
    await drained(reader, sink)
    assert sink.faults["timeout"]
    assert reader.counts["1002"] + reader.counts["1001"] > 2, "there was no fence"
    assert [tag_id for tag_id, repeat in marked(sink) if not repeat] == expected


async def test_a_fifo_that_purges_under_our_hands_loses_nothing_that_we_read_off(serve):
    reader, late = ScemtecReader("buffered", fifo_bytes=1000, interface={0x3A: 1}), []
    expected = fill(reader, range(55))

    def overflow():
        late.extend([] if late else fill(reader, range(55, 60)))

    reader.fifo.before_clear = overflow
    sink = await serve(reader)
    await drained(reader, sink)
    assert [tag_id for tag_id, repeat in marked(sink) if not repeat] == expected + late
    assert causes(sink) == ["reader_overflow"]


async def test_a_reader_without_a_fifo_is_told_so(serve):
    sink = await serve(ScemtecReader("buffered", old=True))
    assert "has no FIFO" in (await until(lambda: sink.absences))[0]


@pytest.mark.parametrize("policy", [1, 2], ids=["purge old", "discard new"])
async def test_an_overflow_during_a_slow_commit_is_announced(serve, policy):
    reader = ScemtecReader("buffered", fifo_bytes=180, interface={0x3A: policy})
    sink = await serve(reader)
    await until(lambda: sink.is_online)
    sink.disk.clear()
    fill(reader, range(5))
    await until(lambda: sink.reads_offered)
    for serial in range(5, 25):
        reader.present(iso15693(serial))
    sink.disk.set()
    await drained(reader, sink)
    assert causes(sink) == ["reader_overflow"]


async def test_an_overflow_while_the_read_off_is_on_its_way_is_announced(serve):
    reader = ScemtecReader("buffered", fifo_bytes=180, interface={0x3A: 2})
    fill(reader, range(5))
    late = iter(range(5, 25))

    def run_over():
        for serial in late:
            reader.present(iso15693(serial))

    reader.fifo.before_clear = run_over
    sink = await serve(reader)
    await drained(reader, sink)
    assert causes(sink) == ["reader_overflow"]


async def test_an_unseen_read_off_that_ended_in_mid_record_makes_no_tag(serve):
    reader, sink = ScemtecReader("buffered", interface={0x3A: 1}), RecordingSink()
    sink.checkpoint = Position(b"1111\r\n").encode()
    reader.fifo.add("33\r\n4444\r\n")
    await serve(reader, sink=sink)
    await drained(reader, sink)
    assert sink.tag_ids == ["4444"]


async def test_a_full_fifo_that_discards_new_records_has_a_whole_one_in_front(serve):
    reader = ScemtecReader("buffered", fifo_bytes=12, interface={0x3A: 2})
    reader.fifo.add("11\r\n2222\r\n")
    sink = await serve(reader)
    await drained(reader, sink)
    assert sink.tag_ids == ["11", "2222"]
    assert "drops reads" in sink.problems["fifo_overflow"]


async def test_it_says_that_the_reader_holds_its_reads_and_what_they_lack(serve):
    sink = await serve(ScemtecReader("buffered"))
    await until(lambda: sink.watched_until)
    assert (sink.holds, set(sink.lacking)) == (True, {"data", "rssi", "antenna"})
    assert not sink.problems


async def test_a_fifo_in_the_wrong_mode_is_not_ready_until_that_is_mended(serve):
    reader = ScemtecReader("buffered", interface={0x36: 0})
    sink = await serve(reader, health_interval_s=0.1)
    await until(lambda: reader.counts["107C"] > 5)
    assert (sink.unready, sink.watched_until) == ({"fifo_mode"}, 0)
    assert "reader setup gate" in sink.problems["fifo_mode"]
    reader.interface[0x36] = 3
    await until(lambda: sink.watched_until and not sink.problems)
    assert not causes(sink)


async def test_a_refused_read_off_is_not_ready_and_doubles_nothing(serve, monkeypatch):
    monkeypatch.setattr(buffered, "RETRY_PAUSE_S", 0.01)
    reader = ScemtecReader("buffered")
    expected = fill(reader, range(3))
    reader.refuse("107A", error="12")
    sink = await serve(reader)
    await until(lambda: reader.counts["107A"] > 3)
    assert (sink.unready, sink.watched_until) == ({"read_off"}, 0)
    reader.refuse()
    await drained(reader, sink)
    assert marked(sink) == [(each, False) for each in expected]
    assert not sink.problems
    assert not causes(sink)


async def test_records_that_never_end_are_not_ready_and_not_watched(serve, monkeypatch):
    monkeypatch.setattr(fifo_format, "MAX_UNENDED_S", 0.02)
    reader = ScemtecReader("buffered", line="{id};")
    fill(reader, [1])
    sink = await serve(reader)
    await until(lambda: sink.unready == {"record_end"})
    assert not sink.watched_until
    reader.fifo.add("\r\n")
    await until(lambda: sink.reads and not sink.problems)


async def test_records_that_give_no_reads_are_not_ready(serve):
    reader = ScemtecReader("buffered", line="tag {id}\r\n")
    fill(reader, range(fifo_format.MAX_BAD_IN_A_ROW))
    sink = await serve(reader)
    await until(lambda: sink.unready == {"record_format"})
    reader.fifo.add("1111\r\n")
    await until(lambda: not sink.problems)


async def test_a_smartread_that_somebody_has_stopped_stays_stopped(serve):
    reader = ScemtecReader("buffered")
    reader.standalone.running = False
    sink = await serve(reader)
    await until(lambda: sink.is_online)
    assert not reader.standalone.running


@pytest.mark.parametrize(
    ("name", "bad", "words"), [("swr", 9, "SWR"), ("temperature_c", 90, "too hot")]
)
async def test_a_blocked_field_is_not_ready_whatever_the_fifo_still_holds(serve, name, bad, words):
    reader = ScemtecReader("buffered")
    expected, good = fill(reader, range(100)), getattr(reader, name)
    setattr(reader, name, bad)
    sink = await serve(reader, health_interval_s=0.1)
    await until(lambda: sink.tag_ids == expected and sink.unready == {"field"})
    assert words in sink.problems["field"]
    setattr(reader, name, good)
    await until(lambda: not sink.problems)


async def test_read_blocks_is_said_to_have_no_effect(serve):
    sink = await serve(ScemtecReader("buffered"), read_blocks=1)
    await until(lambda: sink.is_online)
    assert (set(sink.problems), sink.unready) == ({"read_blocks"}, set())
