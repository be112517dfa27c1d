"""What reads lack, and ids that do not suit `pc_word`, in each mode."""

import asyncio

import pytest

from adapters.feig.protocol.tags import EPC, Dialect, shows_pc_word
from adapters.simulators import tags
from adapters.simulators.feig import lr1002_cfg as cfg
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002
from tests.adapters.recording import until
from tests.support.ports import HOST
from tests.support.samples import samples

ALL = {"data", "rssi", "antenna"}
GENERIC = {"model": "feig-generic"}
MEMORY = bytes(range(1, 65))


async def test_cfg11_tells_what_reads_lack_before_any_read_and_until_it_is_mended(bench):
    reader = Lr1002()
    sink = await bench.buffered(reader, health_interval_s=0.1, read_blocks=9)
    await until(lambda: sink.is_online)
    assert sink.lacking == dict.fromkeys(ALL, "run `rfid-gateway reader setup gate`")
    assert (set(sink.problems), sink.unready) == ({"read_blocks"}, set())
    reader.parameters.install(11, "A3 10 00 03 00 00 00 00 00 09")
    await until(lambda: not (sink.lacking or sink.problems))


@pytest.mark.parametrize("options", [{"data_blocks": 1}, {"data_blocks": 9, "first_block": 2}])
async def test_data_without_the_first_blocks_is_lacking(bench, options):
    sink = await bench.buffered(Lr1002(**options))
    assert "from block 0 on" in await until(lambda: sink.lacking.get("data"))


@pytest.mark.parametrize("mode", ["buffered", "notification"])
async def test_without_parameters_the_frames_tell(bench, mode):
    if mode == "buffered":
        sink = await bench.buffered(reader := GenericReader(antenna=True), **GENERIC)
    else:
        sink = await bench.notification(reader := bench.notifier(antenna=True))
    reader.present(tags.iso15693(1))
    await until(lambda: sink.reads)
    assert set(sink.lacking) == {"data", "rssi"}
    assert ("FEIG's tools" if mode == "buffered" else "--port") in sink.lacking["data"]


@pytest.mark.parametrize(
    ("reader", "keys", "lacking"),
    [
        (lambda: Lr1002("host"), {}, ALL),
        (lambda: Lr1002("host"), {"read_blocks": 9}, {"rssi", "antenna"}),
        (Cpr, {"model": "feig-cpr", "mode": "notification"}, ALL),
        (lambda: Cpr("scan"), {"model": "feig-cpr", "mode": "scan"}, ALL),
        (lambda: Lr1002("scan", data_blocks=9, antenna=True), {"mode": "scan"}, {"rssi"}),
        (lambda: GenericReader("scan"), {"mode": "scan", **GENERIC}, ALL),
    ],
)
async def test_keys_and_scan_formats_tell(bench, reader, keys, lacking):
    sink = await bench.polled(reader(), **keys)
    await until(lambda: sink.is_online)
    assert (set(sink.lacking), sink.problems) == (lacking, {})


@pytest.mark.parametrize("mode", ["buffered", "scan"])
@pytest.mark.parametrize("tr_data1", [0x22, 0x20])
async def test_reads_without_an_id_are_a_problem_and_without_data_too_not_ready(
    bench, mode, tr_data1
):
    reader = Lr1002(mode)
    reader.parameters[cfg.TR_DATA1] = tr_data1
    sink = await bench.polled(reader, mode=mode)
    await until(lambda: sink.is_online)
    [text] = sink.problems.values()
    assert (" id" in text, "reader setup" in text) == (True, True)
    assert bool(sink.unready) == (tr_data1 == 0x20)


async def test_the_real_uhf_frames_suggest_pc_word(bench):
    sample = next(each for each in samples("feig-frames") if "PC 3400" in each["meaning"])
    sink = await bench.listener(**GENERIC)
    _, outgoing = await asyncio.open_connection(HOST, bench.listen_port)
    outgoing.write(sample["bytes"])
    await until(lambda: sink.reads)
    outgoing.close()
    assert "set pc_word = true" in sink.problems["pc_word"]


@pytest.mark.parametrize("mode", ["buffered", "host", "scan"])
@pytest.mark.parametrize("sent", [False, True])
@pytest.mark.parametrize("key", [False, True])
async def test_a_pc_word_that_differs_from_the_key_is_a_problem(bench, mode, sent, key):
    reader, tag = GenericReader(mode), tags.iso18000_3m3(1, MEMORY)
    reader.pc_word = sent
    keys = {"mode": mode, "pc_word": key, "scan_id_bytes": [12, 14], **GENERIC}
    sink = await bench.polled(reader, **keys)
    await until(lambda: sink.is_online)
    reader.present(tag)
    await until(lambda: sink.reads)
    assert ("pc_word" in sink.problems) == (sent != key)
    assert (sink.tag_ids == [tag.hex]) == (key or not sent)


async def test_scan_lines_that_are_too_long_for_their_pc_word_name_the_key(bench):
    reader = GenericReader("scan")
    reader.pc_word = True
    sink = await bench.polled(reader, mode="scan", health_interval_s=0.1, **GENERIC)
    await until(lambda: sink.is_online)
    for serial in range(3):
        reader.present(tags.iso18000_3m3(serial))
    assert "`pc_word`" in await until(lambda: sink.problems.get("lines"))


async def test_with_pc_word_tag_commands_address_the_epc_alone(bench):
    reader = GenericReader("host")
    reader.pc_word = True
    reader.place(tags.iso18000_3m3(1, MEMORY))
    sink = await bench.polled(reader, pc_word=True, read_blocks=2, **GENERIC)
    assert (await until(lambda: sink.reads))[0].data == MEMORY[:4]


@pytest.mark.parametrize(
    "epc", [b"\x2c\x00" + bytes(10), b"\x38\x00" + bytes(14), b"\x18" + bytes(7), b"1234567890ABCD"]
)
def test_an_epc_that_fits_a_pc_word_by_chance_suggests_nothing(epc):
    assert shows_pc_word(epc) is None


@pytest.mark.parametrize("first", [0x00, 0x10, 0x30, 0xE2])
def test_an_id_that_does_not_fit_its_pc_word_is_not_cut(first):
    epc = bytes([first, *range(11)])
    assert Dialect(pc_word=True).identify(EPC, epc)[0] == epc
