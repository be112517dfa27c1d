import asyncio
import math
import re
import tomllib
from dataclasses import replace
from unittest.mock import ANY

import pytest

from adapters.interface.errors import LinkError, NoReplyError
from adapters.interface.probe import search
from adapters.interface.probe.wire import Patience
from adapters.links.addresses import LineSettings, parse_port
from adapters.links.serial import open_serial
from adapters.registry import all_probers
from adapters.simulators.faults import Faults
from adapters.simulators.feig import lr1002_cfg
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.link import SimulatedReader
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from adapters.simulators.wire import PtyWire, TcpWire
from gateway.settings import load
from tests.support.usb import Backend, Device

# The simulators share the probe's loop, so a busy machine delays both alike.
QUICK = Patience(listen_s=0.01, reply_s=0.02, network_reply_s=0.04, forget_s=0, address_s=0.001)
# Listening ends as soon as something is understood.
ATTENTIVE = replace(QUICK, listen_s=5)
FEIG_QUESTIONS = {0x31, 0x65, 0x66, 0x80}


class Recorder(SimulatedReader):
    """Notes all that the host sends."""

    def __init__(self):
        super().__init__()
        self.heard = b""

    def listen(self, link):
        def hear(data):
            self.heard += data

        return hear

    async def run(self):
        await asyncio.Future()

    def present(self, tag, **_):
        return False

    place = remove = present


@pytest.fixture
def probed(tmp_path, monkeypatch):
    """The tables as the configuration reads them, once it has accepted them."""
    monkeypatch.setattr("adapters.simulators.feig.frames.FRAME_GAP_S", 0.005)

    async def probed(*readers, serial=True, patience=QUICK, steps=None, **options):
        path = tmp_path / "tty"
        wire = PtyWire(*readers, path=path, check_baud=True) if serial else TcpWire(*readers)
        async with wire:
            tell = [].append if steps is None else steps.append
            found = await search.probe(
                parse_port(wire.url), all_probers(), tell, patience, **options
            )
        text = "\n".join(each.table(f"r{number}") for number, each in enumerate(found))
        (tmp_path / "gateway.toml").write_text(text)
        assert len(load(tmp_path / "gateway.toml").readers) == len(found)
        tables = tomllib.loads(text)["readers"].values()
        assert all(table.pop("port", wire.url) == wire.url for table in tables)
        return [{k: v for k, v in t.items() if k != "device_id"} for t in tables], text

    return probed


@pytest.mark.parametrize(
    ("kind", "model", "mode"),
    [
        *((Lr1002, "feig-lr1002", mode) for mode in ("host", "buffered", "scan")),
        *((Cpr, "feig-cpr", mode) for mode in ("host", "scan")),
        *((GenericReader, "feig-generic", mode) for mode in ("host", "buffered")),
    ],
)
async def test_a_feig_reader_is_found_and_only_asked(probed, kind, model, mode):
    reader = kind(mode, address=7)
    before = dict(reader.parameters.ram), dict(reader.parameters.eeprom)
    [table], text = await probed(reader)
    assert table == {"model": model, "mode": mode, "baud": 38400, "parity": "none", "address": 7}
    assert "firmware" in text
    assert set(reader.counts) <= FEIG_QUESTIONS
    assert (reader.parameters.ram, reader.parameters.eeprom) == before


async def test_another_baud_rate_is_found_after_the_factory_ones(probed):
    reader, steps = Lr1002("host"), []
    reader.parameters[lr1002_cfg.BAUD] = 7
    [table], _ = await probed(reader, steps=steps)
    assert table["baud"] == 19200
    assert "listening" in steps[0]
    assert "Scemtec at 9600" in steps[1]
    assert "FEIG at 38400" in steps[2]


class DeviceServer(SimulatedReader):
    """Its reader sees one line, whatever connections come and go. `held` was sent before."""

    def __init__(self, reader, held):
        super().__init__()
        self._link = self._hear = None
        self._reader, self._held = reader, held

    def listen(self, link):
        self._link = link
        if not self._hear:
            self._hear = self._reader.listen(self)
            self._hear(self._held)
        return self._hear

    def __getattr__(self, name):
        return getattr(self._link, name)

    async def run(self):
        await asyncio.Future()

    present = place = remove = Recorder.present


@pytest.fixture
def never_forgets(probed, monkeypatch):
    monkeypatch.setattr("adapters.simulators.feig.frames.FRAME_GAP_S", math.inf)


@pytest.mark.parametrize("scemtec_first", [False, True])
async def test_a_feig_reader_that_waits_for_any_length_is_found_on_any_tcp_port(
    probed, never_forgets, monkeypatch, scemtec_first
):
    monkeypatch.setattr("adapters.simulators.feig.frames.MAX_REQUEST_BYTES", 0xFFFF)
    reader = Lr1002("host")
    if scemtec_first:
        monkeypatch.setattr("adapters.scemtec.probe.ScemtecProber.tcp_port", ANY)
    else:
        reader = DeviceServer(reader, b"")
    [table], _ = await probed(reader, serial=False)
    assert table["model"] == "feig-lr1002"


@pytest.mark.parametrize("serial", [False, True])
async def test_a_feig_reader_that_holds_half_a_frame_is_found(probed, never_forgets, serial):
    reader = Lr1002("host")
    [table], _ = await probed(DeviceServer(reader, b"\x02\x07\xf0\xff\x81"), serial=serial)
    assert table["model"] == "feig-lr1002"
    assert set(reader.counts) <= FEIG_QUESTIONS


@pytest.mark.parametrize("serial", [False, True])
async def test_a_scemtec_reader_that_holds_half_a_frame_is_found(probed, serial):
    class Stubborn(ScemtecReader):
        """It takes an STX inside a frame for data, and only ETX ends what has begun."""

        def listen(self, link):
            hear, begun = super().listen(link), bytearray(b"\x0210")

            def gather(data):
                begun.extend(data)
                if frame := re.search(rb"(?s)\x02([^\x03]*)(\x03.)", begun):
                    hear(b"\x02" + frame[1].replace(b"\x02", b"?") + frame[2])
                    del begun[: frame.end()]

            return gather

    reader = Stubborn()
    [table], _ = await probed(reader, serial=serial)
    assert table["model"] == "scemtec"
    assert "ESC" not in reader.counts


@pytest.mark.parametrize(
    ("reader", "pinned"),
    [
        (lambda: Lr1002("buffered"), True),
        (lambda: Lr1002("notification", destination=("127.0.0.1", 10_123)), True),
        (Cpr, True),
        (ScemtecReader, True),
        (lambda: ScemtecReader(interface={0x16: 0xA, 0x2E: 0x7F00, 0x2F: 1}), False),
    ],
)
async def test_the_table_pins_a_reader_that_has_a_port(probed, reader, pinned):
    _, text = await probed(reader(), serial=False)
    assert ("device_id" in tomllib.loads(text)["readers"]["r0"]) == pinned


async def test_type_43_may_be_either_product(probed, monkeypatch):
    monkeypatch.setattr("adapters.simulators.feig.lr1002.Lr1002.software_type", 43)
    _, text = await probed(Lr1002("host"), serial=False)
    assert re.search("LR1002 or .*LR2500-B", text)


async def test_a_serial_port_is_given_its_lasting_name(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "BY_ID", tmp_path, raising=False)
    async with PtyWire(ScemtecReader(), path=tmp_path / "usb-FTDI-if00") as wire:
        [found] = await search.probe(parse_port(wire.path.readlink()), all_probers(), print, QUICK)
    assert found.keys["port"] == wire.url


async def test_buffered_records_stay_in_the_reader(probed):
    reader = Lr1002("buffered")
    assert all(reader.present(iso15693(number)) for number in range(3))
    await probed(reader, serial=False)
    assert len(reader.buffer) == 3


async def test_a_notifying_reader_gets_its_listener(probed):
    reader = Lr1002("notification", destination=("127.0.0.1", 10_123))
    [table], _ = await probed(reader, serial=False)
    assert (table["mode"], table["listen"]) == ("notification", "0.0.0.0:10123")
    assert table["source"] == "127.0.0.1"


async def test_a_mode_that_cannot_be_read_is_said_to_be_assumed(probed):
    reader = Lr1002("buffered")
    reader.refuse(0x80, status=0x13)
    _, text = await probed(reader, serial=False)
    assert "The mode is assumed" in text


async def test_every_reader_on_a_bus_is_found_also_at_the_address_that_is_esc(probed):
    tables, _ = await probed(Cpr(address=0x1B), Cpr("scan", address=254), Cpr(address=0))
    assert [(t["address"], t["mode"]) for t in tables] == [(0, "host"), (27, "host"), (254, "host")]


async def test_replies_that_collide_lead_to_a_roll_call(probed):
    class Colliding(Cpr):
        def listen(self, link, **options):
            hear = super().listen(link, **options)
            clash = b"\xf3\x91\xe0\x7c\xaa\x85\xfe\xd1"
            return lambda data: link.send(clash, 0, self.faults) if data[1] == 255 else hear(data)

    tables, _ = await probed(Colliding(address=27), Colliding(address=200), serial=False)
    assert [table["address"] for table in tables] == [27, 200]


async def test_a_line_that_echoes_is_no_reader_and_hides_none(probed):
    [table], _ = await probed(Cpr(faults=Faults(echo=True)))
    assert table["model"] == "feig-cpr"
    mirror = Recorder()
    mirror.faults.echo = True
    with pytest.raises(NoReplyError):
        await probed(mirror, serial=False)


@pytest.mark.parametrize("old", [False, True])
async def test_a_scemtec_reader_is_found_and_left_as_it_was(probed, old):
    reader = ScemtecReader(old=old)
    before = [dict(each) for each in reader.all_settings]
    [table], _ = await probed(reader)
    assert table == {"model": "scemtec", "mode": "host", "baud": 9600, "parity": "none"}
    assert set(reader.counts) <= {"1001", "1002", "1019", "102A"}
    assert list(reader.all_settings) == before


async def test_a_fifo_keeps_its_records(probed):
    reader = ScemtecReader("buffered")
    assert reader.present(iso15693(1))
    [table], _ = await probed(reader, serial=False)
    assert table["mode"] == "buffered"
    assert not {"107A", "107B", "1018"} & set(reader.counts)


async def test_a_scemtec_reader_that_dials_gets_its_listener(probed):
    reader = ScemtecReader(interface={0x16: 0xA, 0x2E: 0x7F00, 0x2F: 1})
    [table], _ = await probed(reader, serial=False)
    assert (table["mode"], table["listen"]) == ("notification", "0.0.0.0:12101")


async def test_autoexec_at_another_rate_is_listened_for_before_anything_is_sent(probed):
    reader, steps = ScemtecReader("scan", system={3: 0xFFFF}, interface={1: 0xFFFF}), []
    [table], _ = await probed(reader, steps=steps, patience=Patience(listen_s=0.3))
    assert (table["mode"], table["baud"]) == ("scan", 115_200)
    asked = [step for step in steps if step.startswith("asking")]
    assert asked
    assert all("Scemtec at 115200" in step for step in asked)
    assert reader.standalone.running


@pytest.mark.parametrize("answers", [True, False])
async def test_smartread_is_recognised_and_keeps_running(probed, answers):
    reader = ScemtecReader("scan", smartread=True)
    reader.standalone.answers_in_smartread = answers
    reader.present(iso15693(1))
    [table], text = await probed(reader, serial=False, patience=ATTENTIVE)
    assert (table["model"], table["mode"], table["output"]) == ("scemtec", "scan", "smartread")
    assert ("assumed" in text) != answers
    assert reader.standalone.running


async def test_a_reader_that_begins_to_send_is_spared_the_other_rates(probed):
    class Late(ScemtecReader):
        def listen(self, link):
            return lambda _: link.send(b"E004010203040506\r\n", "line", self.faults)

    steps = []
    [table], _ = await probed(Late(), steps=steps)
    assert (table["output"], table["baud"]) == ("smartread", 9600)
    assert all("at 9600" in step for step in steps)


async def test_no_esc_is_sent_to_what_may_be_a_scemtec_not_even_in_a_roll_call(probed):
    recorder = Recorder()
    with pytest.raises(NoReplyError, match="found no reader"):
        await probed(recorder, serial=False, bus=True, patience=replace(QUICK, address_s=0))
    assert len(recorder.heard) > 2 * 254 * 5
    assert 0x1B not in recorder.heard


async def test_a_silent_serial_port_gets_every_rate_and_then_advice(probed):
    recorder, steps = Recorder(), []
    with pytest.raises(NoReplyError, match="RX and TX"):
        await probed(recorder, steps=steps, patience=replace(QUICK, reply_s=0))
    assert any("(20 of 20)" in step for step in steps)
    assert recorder.heard
    assert 0x1B not in recorder.heard


async def test_a_probe_has_a_time_limit(probed, monkeypatch):
    monkeypatch.setattr(search, "MAX_PROBE_S", 0.01)
    with pytest.raises(NoReplyError, match="gave up"):
        await probed(Recorder(), patience=ATTENTIVE)


async def test_a_locked_port_is_left_alone(tmp_path):
    recorder = Recorder()
    async with PtyWire(recorder, path=tmp_path / "tty") as wire:
        holder = await open_serial(wire.url, LineSettings(38400, "none"))
        with pytest.raises(LinkError, match="in use"):
            await search.probe(parse_port(wire.url), all_probers(), print, QUICK)
        holder.close()
    assert not recorder.heard


async def test_a_usb_reader_is_found(monkeypatch):
    async with TcpWire(Cpr()) as wire:
        backend = Backend(Device(wire.port, "1002AB01"))
        monkeypatch.setattr("usb.backend.libusb1.get_backend", lambda: backend)
        [found] = await search.probe(
            parse_port("usb://"), all_probers(), print, Patience(network_reply_s=0.3)
        )
    assert (found.model, found.keys["port"]) == ("feig-cpr", "usb://")
