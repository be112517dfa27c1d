"""Digital inputs, in every mode that can ask for them."""

import pytest

from adapters.feig.operations.inputs import Inputs
from adapters.interface.reports import Input
from adapters.simulators import tags
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.lr1002 import Lr1002
from tests.adapters.recording import RecordingSink, until


def levels(sink, name="in1"):
    return [each.active for each in sink.of(Input) if each.name == name]


async def start(bench, cell, **keys):
    model, mode = cell.split("-")
    if model == "cpr":
        return (reader := Cpr()), await bench.polled(reader, model="feig-cpr", mode=mode, **keys)
    if mode == "notification":
        return (reader := bench.notifier()), await bench.notification(reader, port=True, **keys)
    run = bench.buffered if mode == "buffered" else bench.polled
    return (reader := Lr1002(mode)), await run(reader, **keys)


@pytest.mark.parametrize(
    "cell",
    ["lr1002-buffered", "lr1002-notification", "lr1002-host", "cpr-host", "cpr-notification"],
)
async def test_each_change_of_an_input_is_reported_once(bench, cell):
    reader, sink = await start(bench, cell, input_poll_ms=5)
    await until(lambda: levels(sink) == [False])
    reader.input_active = True
    await until(lambda: levels(sink) == [False, True])
    reader.input_active = False
    await until(lambda: levels(sink) == [False, True, False])


async def test_a_cprs_pulse_between_two_polls_gives_both_changes(bench):
    reader, sink = await start(bench, "cpr-host", input_poll_ms=5)
    await until(lambda: levels(sink))
    reader.set_input(2, True)
    reader.set_input(2, False)
    await until(lambda: levels(sink, "in2") == [False, True, False])
    assert not any(levels(sink) + levels(sink, "in6"))


async def test_polling_can_be_turned_off(bench):
    reader, _ = await start(bench, "lr1002-host", input_poll_ms=0)
    await until(lambda: reader.counts[0xB0] >= 3)
    assert not reader.counts[0x74]


async def test_a_poll_does_not_overtake_older_records_in_the_buffer(bench):
    reader = Lr1002("buffered", inputs=True)
    for serial in range(600):
        reader.present(tags.iso15693(serial))
    reader.input_active = True
    sink = await bench.buffered(reader, input_poll_ms=1)
    await until(lambda: len(sink.reads) == 600 and levels(sink)[-1])
    assert levels(sink) == sorted(levels(sink))


async def test_a_level_that_found_no_room_is_reported_again():
    inputs = Inputs(sink := RecordingSink())
    for sink.room in (False, True, True):
        await inputs.take(0x01, change_flags=False)
    assert levels(sink) == [True]
