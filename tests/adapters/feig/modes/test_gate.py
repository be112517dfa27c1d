"""What the adapters tell of a reader that is a gate or a door."""

import asyncio

import pytest

from adapters.feig.modes.warnings import SettingWarnings
from adapters.feig.operations.queries import Queries
from adapters.feig.protocol import codes
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.replies import SHARED_TYPE
from adapters.simulators.feig import lr1002_cfg
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.tags import iso15693
from tests.adapters.recording import RecordingSink, until
from tests.support.ports import HOST

GATE = {"security_gate": True, "health_interval_s": 0.1}


@pytest.fixture
def told(monkeypatch):
    """Each word on the filter, with its remedy."""
    told = []
    monkeypatch.setattr(RecordingSink, "selects", lambda _, *words: told.append(words))
    return told


@pytest.mark.parametrize("port", [True, False])
async def test_a_reader_that_may_yet_repeat_a_notification_is_not_vouched_for(
    bench, monkeypatch, port
):
    """After a crash it waits for its acknowledgement, and holds all later records behind it."""
    monkeypatch.setattr("adapters.common.dialin.TICK_S", 0.01)
    monkeypatch.setattr("adapters.common.dialin.BACKLOG_WITHIN_S", 0)
    monkeypatch.setattr("adapters.feig.modes.notification.acknowledgement.REPEAT_S", 600)
    monkeypatch.setattr("adapters.feig.modes.notification.adapter.TICK_S", 0.01)
    ticks = []
    monkeypatch.setattr(SettingWarnings, "tick", lambda _: ticks.append(1))
    if port:
        reader = Lr1002("notification")  # It sends to nobody.
        reader.fill([iso15693(1)])
        sink = await bench.listener(**await bench.plug_in(reader))
    else:
        sink = await bench.listener()
        _, call = await asyncio.open_connection(HOST, bench.listen_port)
        call.write(Frame(0, codes.DIAGNOSTIC, bytes(3)).encode())  # A keepalive.
        call.close()
    await until(lambda: sink.is_online)
    ticks.clear()
    await until(lambda: len(ticks) > 3)
    assert not sink.watched_until


async def test_a_locked_gate_that_has_restarted_unnoticed_still_tells_its_filter(
    bench, monkeypatch
):
    reader = Lr1002(afi=0x07, password=0x1234)
    told = []

    def restart_between_checks(_, afis, __):
        if len(told) == 1:
            reader.reboot()
        told.append(afis)

    monkeypatch.setattr(RecordingSink, "selects", restart_between_checks)
    await bench.buffered(reader, serial=True, password="00001234", **GATE)
    await until(lambda: len(told) > 2)
    assert told[:3] == [[0x07]] * 3


@pytest.mark.parametrize("key", ["password", "model_confirmed"])
async def test_a_filter_that_cannot_be_checked_names_the_key_that_would_help(bench, told, key):
    reader = Lr1002(afi=0x07, password=0x1234 if key == "password" else 0)
    if key == "model_confirmed":
        reader.software_type = SHARED_TYPE
    await bench.buffered(reader, **GATE)
    afis, remedy = (await until(lambda: told))[0]
    assert afis is None
    assert key in remedy


async def test_a_gate_that_cannot_read_library_tags_is_not_ready(bench):
    reader = Lr1002(afi=0x07)
    reader.parameters[lr1002_cfg.DRIVERS["iso15693"]] = 0
    sink = await bench.buffered(reader, **GATE)
    await until(lambda: sink.is_online)
    assert any("ISO 15693" in sink.problems[key] for key in sink.unready)


async def test_a_door_whose_records_cannot_be_dated_says_so(bench):
    sink = await bench.listener(outside=[1], inside=[2])
    assert "add `port`" in " ".join(sink.problems.values())


async def test_records_without_a_timer_wait_for_the_word_on_the_filter(bench, monkeypatch):
    """It may have been switched off while the gateway was away."""
    ahead, review = [], Queries.review

    async def slow_review(queries):
        await until(lambda: reader.buffer.awaiting_clear or not reader.buffer)
        await review(queries)

    monkeypatch.setattr("adapters.feig.modes.notification.control.TIMER_WAIT_S", 600)
    monkeypatch.setattr(Queries, "review", slow_review)
    monkeypatch.setattr(RecordingSink, "selects", lambda sink, *_: ahead.append(sink.reads_offered))
    reader = bench.notifier(timer=False)
    reader.fill([iso15693(1)])
    sink = await bench.notification(reader, port=True, **GATE)
    await until(lambda: ahead and sink.reads)
    assert ahead[0] == 0
