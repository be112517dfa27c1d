"""Identity, login, mode and health, against the simulator."""

import pytest
from pydantic import ValidationError

from adapters import Identity
from adapters.feig.settings import FeigSettings
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002
from tests.adapters.recording import until
from tests.support.readers import pass_tags


@pytest.mark.parametrize("software_type", [43, 45])
async def test_identity_noise_and_buffer_fill_are_learnt(bench, software_type):
    reader = Lr1002()
    reader.software_type = software_type
    pass_tags(reader, 3)
    sink = await bench.buffered(reader, health_interval_s=3600)
    await until(lambda: sink.is_online)
    assert sink.identity == Identity("ID ISC.LR1002", "02.01.00", "10020001")
    assert sink.measurements == {
        "noise_volts": 0.035,
        "buffer_records": 3,
        "buffer_capacity_records": 1000,
        "buffer_fill_ratio": 0.003,
    }
    assert not sink.problems


async def test_another_model_is_pointed_out(bench):
    sink = await bench.buffered(GenericReader())
    await until(lambda: sink.is_online)
    assert "ID ISC.LR2000, not an LR1002" in sink.problems["model"]


async def test_a_generic_reader_is_not_asked_for_parameters(bench):
    reader = GenericReader()
    tag_ids = pass_tags(reader)
    sink = await bench.buffered(reader, model="feig-generic")
    await until(lambda: sink.is_online)
    assert (sink.tag_ids, sink.problems, reader.counts[0x80]) == (tag_ids, {}, 0)


@pytest.mark.parametrize("password", ["0A1B2C3D", "0x0a1b2c3d", "0A 1B 2C 3D"])
async def test_the_login_comes_before_the_parameters(bench, password):
    reader = Lr1002(password=0x0A1B2C3D)
    sink = await bench.buffered(reader, password=password)
    await until(lambda: sink.is_online)
    assert reader.logged_in
    assert reader.received().index(0xA0) < reader.received().index(0x80)
    assert not sink.problems


async def test_a_wrong_password_is_a_problem_that_stops_no_read(bench):
    reader = Lr1002(password=0x0A1B2C3D)
    tag_ids = pass_tags(reader)
    sink = await bench.buffered(reader, password="11223344")
    await until(lambda: sink.is_online)
    assert sink.problems == {"login": "login failed: wrong password (0x14)"}
    assert sink.tag_ids == tag_ids


def test_a_malformed_password_is_refused_without_being_shown():
    with pytest.raises(ValidationError, match="8 hex digits") as refusal:
        FeigSettings(model="feig-generic", mode="buffered", password="hunter2")
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("status", [0x80, 0x82, 0x11], ids=hex)
async def test_a_reader_that_refuses_every_optional_query_still_delivers(bench, status):
    reader = Lr1002()
    reader.refuse(0x31, 0x65, 0x66, 0x6D, 0x6E, 0x80, 0x86, status=status)
    tag_ids = pass_tags(reader, 2)
    sink = await bench.buffered(reader)
    await until(lambda: sink.is_online)
    assert sink.tag_ids == tag_ids
    assert (sink.identity, sink.reads[0].read_at, sink.absences) == (None, None, [])


async def test_a_query_that_is_never_answered_is_given_up(bench):
    reader = Lr1002()
    for _ in range(100):
        reader.faults.drop_next(0x86)
    sink = await bench.buffered(reader, timeout_s=0.1)
    await until(lambda: reader.counts[0x22] > 10)
    assert reader.counts[0x86] <= 2 * (1 + len(sink.absences))


async def test_a_query_whose_answers_get_lost_for_a_while_is_asked_on(bench):
    reader = Lr1002()
    sink = await bench.buffered(reader, timeout_s=0.1, health_interval_s=0.1)
    await until(lambda: sink.is_online)
    for _ in range(2):
        reader.faults.drop_next(0x6E)
    reader.flags_a = 0x02
    assert await until(lambda: sink.alarms) == {"noise"}


async def test_alarms_begin_and_end(bench):
    reader = Lr1002()
    reader.flags_a, reader.flags_b = 0x84, 0x01
    sink = await bench.buffered(reader, health_interval_s=0.1)
    assert await until(lambda: sink.alarms) == {"temperature", "antenna_mismatch", "multiplexer"}
    reader.flags_a = reader.flags_b = 0
    await until(lambda: not sink.alarms)


@pytest.mark.parametrize("mode", ["host", "scan"])
async def test_a_reader_in_another_mode_is_reported_and_left_alone(bench, mode):
    reader = Lr1002(mode)
    sink = await bench.buffered(reader)
    await until(lambda: sink.absences)
    assert f"in {mode} mode, not in buffered mode; run `rfid-gateway" in sink.absences[0]
    assert (sink.is_online, reader.mode) == (False, mode)


async def test_ids_with_the_tid_behind_the_epc_are_pointed_out(bench):
    reader = Lr1002()
    reader.parameters.ram[4] = reader.parameters.ram[4][:12] + b"\x02\x04"
    sink = await bench.buffered(reader)
    await until(lambda: sink.is_online)
    assert 'iso18000_3m3.id = "automatic"' in sink.problems["ids"]
