import asyncio
from ipaddress import IPv4Address

import pytest

from adapters.interface.probe.wire import Patience
from adapters.simulators.feig import cpr_cfg
from adapters.simulators.feig import lr1002_cfg as cfg
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.link import Link
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from adapters.simulators.wire import TcpWire
from tests.adapters.recording import RecordingSink, running, until
from tests.support.ports import free_port
from tests.support.readers import pass_tags

TIMER = 0x20


def notifying(bench, **keys):
    port = free_port()
    keys = {"listen": f"0.0.0.0:{port}", "source": "127.0.0.1"} | keys
    return bench.attach(Lr1002.factory_fresh(), mode="notification", **keys), port


def destination(reader):
    parameters = reader.parameters
    return str(IPv4Address(parameters[cfg.DESTINATION_IP])), parameters[cfg.DESTINATION_PORT]


@pytest.mark.parametrize("mode", ["buffered", "scan"])
def test_an_lr1002_is_put_into_the_configured_mode_once(bench, mode):
    reader = bench.attach(Lr1002.factory_fresh(), mode=mode)
    bench.run("setup", "gate", answers="y\n")
    assert reader.mode == mode
    assert bool(reader.parameters[cfg.TR_DATA1] & TIMER) == (mode == "buffered")
    assert (reader.parameters[cfg.SCAN_INTERFACE] == cfg.RS232) == (mode == "scan")
    assert "nothing to change" in bench.run("setup", "gate")
    assert len(bench.backups) == 1


@pytest.mark.parametrize(("was", "mode"), [("host", "scan"), ("scan", "notification")])
def test_a_cpr_is_put_into_the_configured_mode(bench, was, mode):
    reader = bench.attach(Cpr(was), "feig-cpr", mode)
    bench.run("setup", "gate", "--yes")
    assert reader.parameters[cpr_cfg.SCAN] == (mode == "scan")


def test_setup_asks_first(bench):
    reader = bench.attach(Lr1002.factory_fresh())
    assert '"host" -> "buffered"' in bench.run("setup", "gate", answers="n\n", status=1)
    assert reader.mode == "host"


def test_leaving_a_mode_with_unread_records_has_its_own_question(bench):
    reader = bench.attach(Lr1002("buffered"), mode="host")
    pass_tags(reader)
    assert "may drop 1 unread record;" in bench.run("setup", "gate", answers="y\nn\n", status=1)
    assert reader.mode == "buffered"


def test_so_has_switching_off_a_scemtec_fifo_that_holds_some(bench):
    reader = bench.attach(ScemtecReader("buffered"), "scemtec", "scan", output="smartread")
    assert reader.present(iso15693(1))
    assert "unread bytes" in bench.run("setup", "gate", answers="y\nn\n", status=1)
    assert not reader.counts["102B"]


def test_notifications_go_to_the_address_from_which_the_reader_is_reached(bench):
    reader, port = notifying(bench, keepalive_s=7)
    output = bench.run("setup", "gate", "--yes")
    assert destination(reader) == ("127.0.0.1", port)
    assert [reader.parameters[f] for f in (cfg.ACKNOWLEDGE, cfg.KEEPALIVE_S)] == [1, 7]
    assert "CFG49, CFG11, CFG1." in output, "the mode must come last"


def test_over_a_serial_line_the_destination_must_be_named(bench):
    reader, port = notifying(bench, serial=True)
    assert "name it with --destination" in bench.run("setup", "gate", "--yes", status=1)
    assert reader.mode == "host"
    bench.run("setup", "gate", "--yes", "--destination", "127.0.0.9")
    assert destination(reader) == ("127.0.0.9", port)


@pytest.mark.parametrize("text", ["0.0.0.0", "pi", "::1", "127.0.0.1:0", "127.0.0.1:x", ""])
def test_a_destination_that_no_reader_can_dial_is_refused(bench, text):
    reader, _ = notifying(bench)
    assert "IPv4 address" in bench.run("setup", "gate", "--destination", text, status=2)
    assert not reader.counts


MEMORY = bytes(range(1, 65))
NAMED = {"antenna_names": {"1": "door"}}


async def first_read(reader, **keys):
    async with TcpWire(reader) as wire, running(RecordingSink(), port=wire.url, **keys) as sink:
        await until(lambda: sink.is_online)
        reader.present(iso15693(1, MEMORY))
        await until(lambda: sink.reads)
        return sink


@pytest.mark.parametrize(
    ("model", "mode", "keys", "left"),
    [
        ("feig-lr1002", "buffered", {"min_rssi": 10, **NAMED}, set()),
        ("feig-lr1002", "buffered", NAMED, {"rssi"}),
        ("feig-lr1002", "scan", NAMED, {"rssi"}),
        ("feig-cpr", "scan", {}, {"rssi", "antenna"}),
    ],
)
def test_setup_turns_on_what_the_keys_need(bench, model, mode, keys, left):
    build = Cpr if model == "feig-cpr" else Lr1002.factory_fresh
    reader = bench.attach(build(), model, mode, decode=["library"], **keys)
    assert "lacks blocks 0 to 8" in bench.run("setup", "gate", "--yes")
    assert "nothing to change" in bench.run("setup", "gate")
    twin = build()
    for number, block in reader.parameters.ram.items():
        twin.parameters.install(number, block.hex())
    sink = asyncio.run(first_read(twin, model=model, mode=mode))
    assert (sink.reads[0].data, set(sink.lacking), sink.problems) == (MEMORY[:36], left, {})


def test_setup_has_the_reader_send_the_blocks_that_read_blocks_names(bench):
    reader = bench.attach(Lr1002(), first_block=2, read_blocks=3)
    bench.run("setup", "gate", "--yes")
    assert [reader.parameters[each] for each in (cfg.FIRST_BLOCK, cfg.BLOCK_COUNT)] == [2, 3]


@pytest.mark.parametrize("confirmed", [False, True])
def test_type_43_is_written_to_only_on_the_users_word(bench, confirmed):
    reader = bench.attach(Lr1002.factory_fresh(), model_confirmed=confirmed)
    reader.software_type = 43
    assert ("LR2500-B" in bench.run("params", "dump", "gate")) != confirmed
    output = bench.run("setup", "gate", "--yes", status=int(not confirmed))
    bench.apply("[rf]\npower_w = 2", status=int(not confirmed))
    assert ("model_confirmed = true" in output) != confirmed
    assert bool(reader.counts[0x81]) == confirmed


def test_another_device_than_the_pinned_one_is_left_alone(bench):
    reader = bench.attach(Lr1002.factory_fresh(), device_id="10020002")
    assert "not device 10020002" in bench.run("setup", "gate", "--yes", status=1)
    assert reader.mode == "host"


@pytest.mark.parametrize(
    ("had", "keys", "blocks"),
    [
        (4, {"decode": ["library"]}, [0, 9]),
        (12, {"decode": ["library"]}, [0, 12]),
        (9, {"decode": ["library"], "read_blocks": 12}, [0, 12]),
        (0, {"decode": ["library"], "read_blocks": 8}, [0, 8]),
        (0, {"decode": ["library"], "first_block": 8, "read_blocks": 4}, [0, 12]),
        (9, {"first_block": 2, "read_blocks": 3}, [2, 3]),
        (9, {"read_blocks": 40}, [0, 32]),
        (4, {}, [0, 4]),
    ],
)
def test_the_table_counts_for_more_than_the_blocks_that_the_reader_sends(bench, had, keys, blocks):
    reader = bench.attach(Lr1002(data_blocks=had), **keys)
    output = bench.run("setup", "gate", "--yes")
    assert [reader.parameters[each] for each in (cfg.FIRST_BLOCK, cfg.BLOCK_COUNT)] == blocks
    assert ("at most 32 blocks" in output) == (keys.get("read_blocks") == 40)
    assert "nothing to change" in bench.run("setup", "gate")


@pytest.mark.parametrize(("sent", "wanted"), [(9, 12), (9, 9), (32, 40)])
async def test_a_reader_that_sends_fewer_blocks_than_read_blocks_has_a_problem(sent, wanted):
    reader = Lr1002(data_blocks=sent)
    sink = await first_read(reader, model="feig-lr1002", mode="buffered", read_blocks=wanted)
    assert ("sends only blocks 0 to 8" in sink.problems.get("read_blocks", "")) == (wanted == 12)


def test_signal_strength_that_no_extension_bit_announces_is_off(bench):
    reader = bench.attach(Lr1002(), min_rssi=10)
    reader.parameters.install(11, "21 10 00 03 00 00 00 00 00 01 00 00 00 04")
    assert "records.rssi: false -> true" in bench.run("setup", "gate", "--yes")
    assert reader.parameters.eeprom[11][:2] == b"\xa1\x10"


@pytest.mark.parametrize(
    ("make", "wrong", "right"),
    [
        (Lr1002.factory_fresh, "feig-cpr", "feig-lr1002"),
        (Lr1002.factory_fresh, "feig-generic", "feig-lr1002"),
        (Lr1002.factory_fresh, "scemtec", "feig-lr1002"),
        (Cpr, "feig-lr1002", "feig-cpr"),
        (GenericReader.factory_fresh, "feig-lr1002", "feig-generic"),
        (ScemtecReader, "feig-lr1002", "scemtec"),
    ],
)
def test_with_the_wrong_model_the_advice_names_the_right_one(
    bench, monkeypatch, make, wrong, right
):
    monkeypatch.setattr("gateway.cli.search.PATIENCE", Patience(listen_s=0.01))
    bench.attach(make(), wrong, "host", timeout_s=0.2)
    assert f'model = "{right}"' in bench.run("setup", "gate", "--yes", status=1)
    assert not bench.backups


class SlowToLetGo(TcpWire):
    """Takes its first client to be there still when the next one calls."""

    def _accept(self):
        if (self.accepted, self.refused) != (1, 0):
            return super()._accept()
        self.refused += 1
        (link := Link()).close()
        return link


def test_the_advice_comes_though_the_reader_is_slow_to_take_the_next_client(bench, monkeypatch):
    monkeypatch.setattr("gateway.cli.search.PATIENCE", Patience(listen_s=0.01))
    monkeypatch.setattr("tests.support.readers.TcpWire", SlowToLetGo)
    bench.attach(Lr1002.factory_fresh(), "feig-cpr", "host", address=5, timeout_s=0.05)
    assert 'model = "feig-lr1002"' in bench.run("setup", "gate", "--yes", status=1)
