"""Host mode and the CPR's notification mode, against simulated readers."""

import pytest
from pydantic import ValidationError

from adapters.feig.settings import CprSettings
from adapters.interface.reports import Undecodable
from adapters.simulators import tags
from adapters.simulators.feig import lr1002_cfg
from adapters.simulators.feig.base import Command
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.frames import Reply
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002
from tests.adapters.recording import until

MEMORY = bytes(range(1, 201))
CPR = {"model": "feig-cpr"}
NOTIFYING = {"model": "feig-cpr", "mode": "notification"}
CELLS = {
    "lr1002": (lambda: Lr1002("host"), {}),
    "generic": (lambda: GenericReader("host"), {"model": "feig-generic"}),
    "cpr": (Cpr, CPR),
    "cpr-all-tags": (lambda: Cpr(only_new_tags=False), CPR),
    "cpr-as-generic": (Cpr, {"model": "feig-generic", "timeout_s": 0.1}),
    "cpr-notification": (Cpr, NOTIFYING),
}


async def rounds(reader, count):
    goal = reader.tag_counts[0x01] + count
    await until(lambda: reader.tag_counts[0x01] >= goal)


@pytest.fixture
def soon_lasting(monkeypatch):
    monkeypatch.setattr("adapters.feig.modes.host.rounds.LASTING_S", 0)


def holding(reader, *resting):
    for tag in resting:
        reader.place(tag)
    return reader


def script(reader, first_byte, *replies):
    """The next such tag commands get these replies, and later ones their usual answer."""
    usual, waiting = reader.commands[0xB0], list(replies)

    def answer(data):
        return waiting.pop(0) if waiting and data[0] == first_byte else usual.run(data)

    reader.commands[0xB0] = Command(answer, None)


def listing(*listed):
    return bytes([len(listed)]) + b"".join(b"\x03\x00" + tag.id for tag in listed)


@pytest.mark.parametrize("cell", CELLS)
async def test_a_resting_tag_gives_one_read_and_another_when_it_returns(bench, cell):
    build, keys = CELLS[cell]
    reader = holding(build(), tag := tags.iso15693(1))
    sink = await bench.polled(reader, forget_after_s=0, **keys)
    await until(lambda: sink.reads)
    await rounds(reader, 8)
    assert (sink.tag_ids, sink.problems) == ([tag.hex], {})
    assert sink.checkpoint, "the tag seemed to leave"
    reader.remove(tag)
    await until(lambda: not sink.checkpoint)
    reader.place(tag)
    await until(lambda: sink.tag_ids == [tag.hex] * 2)
    assert not {0x81, 0x82, 0x83} & set(reader.counts)


async def test_665_tags_come_in_pages_and_each_once(bench):
    shelf = [tags.iso15693(serial) for serial in range(665)]
    reader = holding(Lr1002("host"), *shelf)
    sink = await bench.polled(reader)
    await until(lambda: reader.counts[0x69] >= 3)
    assert sorted(sink.tag_ids) == [tag.hex for tag in shelf]
    assert reader.tag_counts[0x01] >= 3 * (reader.counts[0x69] - 1)


async def test_a_cpr_is_identified_and_reads_every_kind_of_tag_with_its_blocks(bench):
    cards = [tags.iso14443a(0x112233, MEMORY, id_bytes=4), tags.iso15693(1, MEMORY)]
    cards += [tags.iso14443a(2**80 // 7, MEMORY, id_bytes=size) for size in (7, 10)]
    cards += [tags.jewel(5, MEMORY), tags.iso14443b(6)]
    reader = holding(Cpr(), *cards)
    sink = await bench.polled(reader, serial=True, first_block=2, read_blocks=10, **CPR)
    await until(lambda: len(sink.reads) == len(cards))
    assert {read.tag_id: (read.protocol, read.data) for read in sink.reads} == {
        tag.id: (tag.protocol, b"".join(tag.blocks(2, 10)) if tag.block_count else None)
        for tag in cards
    }
    assert (sink.identity.product, sink.problems) == ("ID CPR.02", {})
    assert not any(request.advanced for request in reader.log)


async def test_blocks_are_read_once_in_the_tags_own_order_however_many(bench):
    reader = holding(Lr1002("host"), tags.iso15693(1, MEMORY), tags.iso18000_3m3(2, MEMORY))
    sink = await bench.polled(reader, read_blocks=50)
    await until(lambda: len(sink.reads) == 2)
    assert {read.protocol: read.data for read in sink.reads} == {
        "iso15693": MEMORY,
        "iso18000-3m3": MEMORY[:100],
    }
    requests = reader.tag_counts[0x23]
    await rounds(reader, 3)
    assert reader.tag_counts[0x23] == requests


async def test_tags_whose_blocks_fail_give_their_reads_and_the_status_says_why(bench):
    reader = holding(Cpr(), *(tags.iso14443a(serial, id_bytes=4) for serial in range(3)))
    sink = await bench.polled(reader, read_blocks=20, **CPR)
    await until(lambda: len(sink.reads) == 3)
    assert {read.data for read in sink.reads} == {None}
    assert "read_blocks" in sink.problems["blocks"]
    reader.place(tags.iso15693(1))
    await until(lambda: len(sink.reads) == 4 and not sink.problems)


async def test_a_disturbed_block_read_is_repeated(bench):
    reader = holding(Lr1002("host"), tags.iso15693(1, MEMORY))
    script(reader, 0x23, Reply(0x83))
    sink = await bench.polled(reader, read_blocks=2)
    await until(lambda: sink.reads)
    assert sink.reads[0].data == MEMORY[:8]


async def test_a_reader_that_dies_between_inventory_and_blocks_costs_no_read(bench):
    reader = holding(Lr1002("host"), tag := tags.iso15693(1))
    usual = reader.commands[0xB0]

    def answer(data):
        reader.faults.silent |= data[0] == 0x23
        return usual.run(data)

    reader.commands[0xB0] = Command(answer, None)
    sink = await bench.polled(reader, read_blocks=2, timeout_s=0.1)
    await until(lambda: reader.faults.silent and sink.absences and sink.reads)
    assert [(read.tag_id, read.data) for read in sink.reads] == [(tag.id, None)]


@pytest.mark.parametrize("keys", [CPR, NOTIFYING], ids=["host", "notification"])
async def test_a_tag_silenced_by_an_inventory_whose_reply_was_lost_is_read(bench, keys):
    reader = Cpr()
    sink = await bench.polled(reader, timeout_s=0.1, **keys)
    await rounds(reader, 2)
    reader.faults.drop_next(0xB0)
    reader.place(tag := tags.iso15693(1))
    await until(lambda: sink.tag_ids == [tag.hex])
    assert sink.faults["timeout"]
    assert reader.counts[0x69] >= 2, "firmware that ignores the presence check needs the reset"


async def test_a_cprs_field_is_not_reset_while_tags_rest(bench):
    reader = holding(Cpr(), tags.iso14443a(1))
    await bench.polled(reader, **CPR)
    await rounds(reader, 6)
    assert reader.counts[0x69] == 1


async def test_a_cpr_without_presence_check_gets_rf_resets(bench):
    reader = holding(Cpr(), tag := tags.iso15693(1))
    script(reader, 0x01, Reply(0x11))
    sink = await bench.polled(reader, forget_after_s=0, **CPR)
    await until(lambda: reader.counts[0x69] >= 6)
    assert (sink.tag_ids, sink.absences) == ([tag.hex], [])


async def test_a_disturbed_inventory_counts_and_goes_on_without_a_reset(bench):
    reader = holding(Lr1002("host"), second := tags.iso15693(2))
    script(reader, 0x01, Reply(0x83, listing(first := tags.iso15693(1))))
    sink = await bench.polled(reader)
    await until(lambda: sink.tag_ids == [first.hex, second.hex])
    assert [code for code in reader.received() if code in (0x69, 0xB0)][:3] == [0x69, 0xB0, 0xB0]


async def test_a_tag_of_unknown_type_is_announced_once_and_spares_those_before_it(bench):
    reader, tag = Lr1002("host"), tags.iso15693(1)
    script(reader, 0x01, *[Reply(0, b"\x02" + listing(tag)[1:] + b"\x3f\x01\x02")] * 4)
    sink = await bench.polled(reader)
    await rounds(reader, 2)
    [undecodable] = sink.of(Undecodable)
    assert "0x3F" in undecodable.reason
    assert sink.tag_ids == [tag.hex]


@pytest.mark.usefixtures("soon_lasting")
async def test_too_many_tags_show_in_the_status_until_some_leave(bench):
    reader = holding(Cpr(max_tags=1, only_new_tags=False), tags.iso15693(1), tags.iso15693(2))
    sink = await bench.polled(reader, **CPR)
    await until(lambda: "more tags" in sink.problems.get("field", ""))
    reader.remove(tags.iso15693(2))
    await until(lambda: sink.reads and not sink.problems)


@pytest.mark.parametrize(("reader", "keys"), [(Lr1002, {}), (Cpr, CPR), (Cpr, NOTIFYING)])
async def test_a_reader_in_another_mode_is_reported(bench, reader, keys):
    sink = await bench.polled(reader("scan"), **keys)
    await until(lambda: sink.absences)
    assert "is in scan mode" in sink.absences[0]


async def test_a_notifying_cpr_waits_in_an_empty_field_for_longer_than_the_timeout(bench):
    reader = Cpr()
    sink = await bench.polled(reader, timeout_s=0.45, **NOTIFYING)
    await rounds(reader, 3)
    await until(lambda: reader.waiting)
    reader.present(tag := tags.iso15693(1))
    await until(lambda: sink.tag_ids == [tag.hex])
    assert (reader.unheard, sink.faults["timeout"]) == (0, 0)


async def test_notifying_cprs_on_one_bus_are_polled_and_say_so(bench):
    readers = [Cpr(address=1), Cpr(address=2)]
    sinks = await bench.bus(*readers, poll_ms=1, **NOTIFYING)
    for reader, sink in zip(readers, sinks, strict=True):
        await rounds(reader, 3)
        reader.present(tag := tags.iso15693(reader.address))
        await until(lambda: sink.tag_ids == [tag.hex])  # noqa: B023
        assert "block the other readers" in sink.problems["notification"]
        assert not any(each.command == 0xB0 and each.data[1] & 0x40 for each in reader.log)


async def test_a_generic_reader_keeps_advanced_frames_though_the_first_were_lost(bench):
    reader = GenericReader("host")
    reader.faults.drop_next(0x66)
    reader.faults.drop_next(0x65)
    await bench.polled(reader, model="feig-generic", timeout_s=0.2)
    await rounds(reader, 1)
    assert not all(request.advanced for request in reader.log)
    assert reader.log[-1].advanced


def test_blocks_past_the_last_address_are_refused():
    assert CprSettings(mode="host", first_block=250, read_blocks=6, **CPR).read_blocks == 6
    with pytest.raises(ValidationError, match="would end at block 256"):
        CprSettings(mode="host", first_block=250, read_blocks=7, **CPR)


@pytest.mark.parametrize("reply", [Reply(0x08), Reply(0x95, b"\x0f"), Reply(0x96, b"\x02")])
async def test_a_tag_that_fails_an_inventory_leaves_the_reader_online(bench, reply):
    reader = holding(Lr1002("host"), tag := tags.iso15693(1))
    script(reader, 0x01, reply)
    sink = await bench.polled(reader)
    await until(lambda: sink.reads)
    assert (sink.tag_ids, sink.absences, sink.of(Undecodable)) == ([tag.hex], [], [])


def shelf_of(count):
    return [tags.iso15693(serial) for serial in range(count)]


@pytest.mark.parametrize("warning", [None, 0x84])
async def test_inventories_that_run_out_of_time_are_followed_up(bench, warning):
    reader = holding(Lr1002("host", persistence_s=None, tx_buffer_bytes=512), *shelf_of(130))
    reader.tags_in_time, reader.warning = 100, warning
    sink = await bench.polled(reader)
    await until(lambda: reader.counts[0x69] > 6)
    assert (len(sink.reads), sink.problems, sink.gaps) == (130, {}, [])


@pytest.mark.usefixtures("soon_lasting")
@pytest.mark.parametrize("cell", ["lr1002", "generic", "cpr-all-tags"])
async def test_inventories_that_keep_listing_the_same_part_are_not_ready(bench, cell):
    build, keys = CELLS[cell]
    reader = holding(build(), *shelf_of(13))
    if cell != "cpr-all-tags":
        reader.parameters[lr1002_cfg.PERSISTENCE_5MS] = 0
    sink = await bench.polled(reader, forget_after_s=0, **keys)
    await until(lambda: len(sink.reads) == 13)
    reader.tags_in_time = 10
    await until(lambda: sink.unready)
    assert "(0x83)" in sink.problems["field"]
    assert "rf.response_time_ms" in sink.problems["field"]
    await rounds(reader, 200)
    reader.tags_in_time = None
    await until(lambda: not sink.problems)
    await rounds(reader, 8)
    assert (len(sink.reads), sink.gaps) == (13, ["not_listening"] * 2)


@pytest.mark.usefixtures("soon_lasting")
@pytest.mark.parametrize("fault", ["0x84", "reset refused", "reset unanswered", "unanswered"])
async def test_a_lasting_fault_is_not_ready_and_makes_no_resting_tag_leave(bench, fault):
    reader = holding(Lr1002("host", persistence_s=None), tag := tags.iso15693(1))
    sink = await bench.polled(reader, forget_after_s=0, timeout_s=0.05)
    await until(lambda: sink.reads)
    usual = dict(reader.commands)
    command, reply = {
        "0x84": (0xB0, Reply(0x84)),
        "reset refused": (0x69, Reply(0x82)),
        "reset unanswered": (0x69, None),
        "unanswered": (0xB0, None),
    }[fault]
    reader.commands[command] = Command(lambda _: reply, None)
    await until(lambda: sink.unready == {"field"})
    reader.commands = usual
    await until(lambda: not sink.problems)
    await rounds(reader, 3)
    assert sink.tag_ids == [tag.hex]


@pytest.mark.usefixtures("soon_lasting")
async def test_a_disturbed_round_now_and_then_is_no_problem(bench):
    reader = Lr1002("host")
    script(reader, 0x01, *[Reply(0x83), Reply(0x84), Reply(0x02), Reply(0x01)] * 5)
    sink = await bench.polled(reader)
    await until(lambda: reader.counts[0xB0] > 20)
    assert sink.gaps == []


@pytest.mark.parametrize("noise", [False, True])
async def test_a_tag_that_returns_under_a_lasting_warning_is_read_again(bench, noise):
    reader = holding(Lr1002("host"), tag := tags.iso15693(1))
    reader.warning, reader.flags_a = 0x84, 0x02 * noise
    sink = await bench.polled(reader, forget_after_s=0)
    await until(lambda: sink.reads)
    reader.remove(tag)
    await rounds(reader, 35)
    reader.place(tag)
    await until(lambda: len(sink.reads) == 2)
    # Only the diagnostics can tell an empty field from one that is off.
    assert sink.reads[1].possible_repeat != noise


async def test_a_resting_tag_whose_blocks_failed_is_asked_again(bench):
    reader = holding(Lr1002("host"), tags.iso15693(1, MEMORY))
    script(reader, 0x23, Reply(0x83), Reply(0x83))
    sink = await bench.polled(reader, read_blocks=2)
    await until(lambda: len(sink.reads) == 2)
    found = [(read.data, read.possible_repeat) for read in sink.reads]
    assert found == [(None, False), (MEMORY[:8], True)]


async def test_one_tag_without_the_blocks_is_no_problem_however_often_it_fails(bench, monkeypatch):
    monkeypatch.setattr("adapters.common.field.LAST_RETRY_S", 0)
    reader = holding(Cpr(), tags.iso14443a(1, id_bytes=4))
    sink = await bench.polled(reader, read_blocks=20, **CPR)
    await until(lambda: reader.tag_counts[0x25] > 4)
    assert (len(sink.reads), sink.problems) == (1, {})


async def test_retries_that_time_out_leave_most_rounds_to_the_inventory(bench, monkeypatch):
    monkeypatch.setattr("adapters.common.field.LAST_RETRY_S", 0)
    reader = holding(Lr1002("host"), *shelf_of(20))
    reader.tag_commands[0x23] = lambda _: None
    sink = await bench.polled(reader, read_blocks=2, timeout_s=0.05)
    await until(lambda: len(sink.reads) == 20)
    asked = reader.tag_counts[0x23]
    await until(lambda: reader.tag_counts[0x23] >= asked + 3)
    with reader.lock:
        order = [each.data[0] for each in reader.log if each.command == 0xB0]
    retries = bytes(order[order.index(0x23) :]).lstrip(b"\x23")
    # Two attempts at one tag, and then an inventory. A new connection tries three tags.
    assert b"\x23" * 3 not in retries or sink.absences
