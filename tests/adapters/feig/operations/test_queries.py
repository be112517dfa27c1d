"""Identity, login, mode and health, against the simulator."""

import pytest
from pydantic import ValidationError

from adapters import Alarm, Identity
from adapters.feig.settings import FeigSettings
from adapters.simulators.feig import cpr_cfg
from adapters.simulators.feig import lr1002_cfg as cfg
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002
from tests.adapters.recording import until
from tests.support.readers import pass_tags


async def test_identity_noise_and_buffer_fill_are_learnt(bench):
    reader = Lr1002()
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
    assert (sink.identity, sink.reads[0].read_at, sink.absences) == (Identity(), None, [])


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


OFTEN = {"health_interval_s": 0.1}


def of_type(software_type, reader):
    reader.software_type = software_type
    return reader


@pytest.mark.parametrize("model", ["feig-lr1002", "feig-generic"])
async def test_type_43_is_read_and_named_as_either(bench, model):
    reader = of_type(43, Lr1002())
    tag_ids = pass_tags(reader)
    sink = await bench.buffered(reader, model=model)
    await until(lambda: sink.is_online)
    assert sink.identity.product == "ID ISC.LR1002 or ID ISC.LR2500-B"
    assert (sink.tag_ids, sink.problems, sink.valid_time_s) == (tag_ids, {}, None)


async def test_type_43_is_an_lr1002_on_the_users_word(bench):
    reader = of_type(43, Lr1002(valid_time_s=2))
    sink = await bench.buffered(reader, model_confirmed=True)
    await until(lambda: sink.is_online)
    assert (sink.identity.product, sink.valid_time_s) == ("ID ISC.LR1002", 2)


async def test_type_43_in_another_mode_is_told_with_its_doubt(bench):
    sink = await bench.notification(of_type(43, bench.notifier()), port=True, **OFTEN)
    await until(lambda: sink.identity)
    assert "mode" not in sink.problems
    sink = await bench.polled(of_type(43, Lr1002("host")), mode="scan")
    assert "if it is an LR1002" in await until(lambda: sink.problems.get("mode"))


@pytest.mark.parametrize(("software_type", "blocks"), [(42, set()), (43, {1})])
async def test_another_types_blocks_are_not_taken_for_an_lr1002s(bench, software_type, blocks):
    reader = of_type(software_type, bench.notifier())
    await bench.notification(reader, port=True, **OFTEN)
    await until(lambda: reader.counts[0x6E] > 1)
    with reader.lock:
        assert {each.data[0] for each in reader.log if each.command == 0x80} == blocks


@pytest.mark.parametrize("mode", ["buffered", "notification"])
async def test_a_generic_readers_flags_get_no_meaning_and_old_alarms_end(bench, mode):
    reader = GenericReader(mode, destination=("127.0.0.1", bench.listen_port), keepalive_s=1)
    reader.flags_a, reader.flags_b, reader.notifier.source = 0x20, 0x04, "127.0.0.1"
    sink = await getattr(bench, mode)(reader, model="feig-generic")
    sink.reports.insert(0, Alarm("dc_short_circuit", True))
    await until(lambda: len(sink.of(Alarm)) > 1)
    assert sink.alarms == {"diagnostic_flags"}
    assert "flags 20 04" in sink.of(Alarm)[-1].advice


async def test_a_generic_reader_that_says_it_is_an_lr1002_has_its_alarms(bench):
    reader = Lr1002()
    reader.flags_b = 0x04
    sink = await bench.buffered(reader, model="feig-generic")
    assert await until(lambda: sink.alarms) == {"dc_short_circuit"}


@pytest.mark.parametrize("cell", ["notification", "scan", "cpr-scan"])
async def test_a_wrong_mode_is_not_ready_for_as_long_as_it_lasts(bench, cell):
    if cell == "notification":
        reader, field, right = bench.notifier(), cfg.MODE, cfg.MODES[cell]
        sink = await bench.notification(reader, port=True, **OFTEN)
    elif cell == "scan":
        reader, field, right = Lr1002("scan"), cfg.MODE, cfg.MODES[cell]
        sink = await bench.polled(reader, mode="scan", **OFTEN)
    else:
        reader, field, right = Cpr("scan"), cpr_cfg.SCAN, 1
        sink = await bench.polled(reader, model="feig-cpr", mode="scan", **OFTEN)
    await until(lambda: reader.counts[0x6E])
    assert not sink.unready
    reader.parameters[field] = 0
    await until(lambda: sink.unready == {"mode"})
    assert "in host mode" in sink.problems["mode"]
    reader.parameters[field] = right
    await until(lambda: "mode" not in sink.problems)


async def test_a_mode_that_is_locked_away_is_said_to_be_unchecked(bench):
    sink = await bench.notification(bench.notifier(password=1), port=True)
    assert "`password`" in await until(lambda: sink.problems.get("locked"))


async def test_a_reader_that_has_forgotten_our_login_gets_another(bench):
    reader = Lr1002(password=1)
    sink = await bench.buffered(reader, password="00000001", **OFTEN)
    await until(lambda: sink.is_online)
    reader.logged_in = False
    await until(lambda: reader.logged_in)


@pytest.mark.parametrize(("kind", "model"), [(Lr1002, "feig-lr1002"), (Cpr, "feig-cpr")])
async def test_a_reader_without_a_tag_driver_is_not_ready(bench, kind, model):
    reader = kind("host")
    factory = reader.parameters.ram[3]
    reader.parameters.ram[3] = bytes(2) + factory[2:]
    sink = await bench.polled(reader, model=model, **OFTEN)
    await until(lambda: sink.unready == {"drivers"})
    reader.parameters.ram[3] = factory
    await until(lambda: not sink.problems)


async def test_a_field_that_cannot_be_switched_on_is_not_ready(bench):
    reader = Lr1002()
    reader.refuse(0x6A, status=0x13)
    sink = await bench.buffered(reader)
    await until(lambda: sink.unready == {"rf"})
    reader.refused.clear()
    await until(lambda: not sink.problems)


async def test_a_query_that_was_given_up_is_tried_again(bench, monkeypatch):
    monkeypatch.setattr("adapters.feig.operations.asking.FIRST_PAUSE_S", 0.1)
    reader = Lr1002()
    reader.flags_a = 0x02
    for _ in range(2):
        reader.faults.drop_next(0x6E)
    sink = await bench.buffered(reader, timeout_s=0.1, **OFTEN)
    assert await until(lambda: sink.alarms) == {"noise"}


async def test_a_lost_reply_neither_hides_the_device_id_nor_takes_it_away(bench):
    reader, seen = Lr1002(), []
    usual = reader.handle

    def lose_every_other(request):
        if request.data == b"\x80" and request.command == 0x66:
            seen.append(sink.identity)
            if len(seen) % 2:
                return None
        return usual(request)

    reader.handle = lose_every_other
    sink = await bench.buffered(reader, device_id="10020001", timeout_s=0.3, **OFTEN)
    await until(lambda: len(seen) > 4)
    assert {each.device_id for each in seen if each} == {"10020001"}
    reader.device_id = 2
    await until(lambda: sink.identity.device_id == "00000002")


@pytest.mark.parametrize(
    "keys", [{"mode": "notification"}, {"mode": "scan", "scan_receive_only": True}]
)
def test_a_pin_that_cannot_be_checked_is_refused(keys):
    with pytest.raises(ValidationError, match=r"device.id"):
        FeigSettings(model="feig-generic", device_id="1", **keys)
    FeigSettings(model="feig-generic", device_id="1", mode=keys["mode"], port="/dev/ttyS0")
