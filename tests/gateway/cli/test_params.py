import os
import random

import pytest

from adapters.simulators.feig import cpr_cfg
from adapters.simulators.feig import lr1002_cfg as cfg
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.scemtec.reader import ScemtecReader
from tests.support.readers import pass_tags

WRITE, CPU_RESET, SYSTEM_RESET = 0x81, 0x63, 0x64


def changes_made(reader):
    return [reader.counts[command] for command in (WRITE, CPU_RESET, SYSTEM_RESET)]


@pytest.mark.parametrize(
    ("model", "make"),
    [("feig-lr1002", Lr1002.factory_fresh), ("feig-cpr", Cpr), ("scemtec", ScemtecReader)],
)
def test_dump_then_apply_writes_nothing(bench, model, make):
    reader = bench.attach(make(), model, "host")
    bench.dump()
    reading = set(reader.counts)
    text = bench.file.read_text()
    assert "raw 0x" not in text
    assert bench.apply(text) == "gate: nothing to change\n"
    assert set(reader.counts) == reading
    assert not reading & {WRITE, "1011", "102B", "1C31", "E002"}
    assert not bench.backups


def test_a_dump_has_the_manuals_defaults_in_names_and_units(bench):
    bench.attach(Lr1002.factory_fresh())
    dump = bench.dump()
    assert dump["reader"]["mode"] == "host"
    assert (dump["serial"]["baud"], dump["serial"]["parity"]) == (38400, "even")
    assert (dump["lan"]["address"], dump["lan"]["port"]) == ("192.168.10.10", 10001)
    assert (dump["lan"]["hostname"], dump["lan"]["netmask"]) == ("lr1002.feig", "255.255.0.0")
    assert (dump["rf"]["power_w"], dump["rf"]["response_time_ms"]) == (4, 1500)
    assert (dump["filter"]["valid_time_ms"], dump["relay"]["idle"]) == (5500, "off")
    assert bench.run("params", "dump", "gate") == bench.file.read_text()


def test_a_partial_file_changes_only_what_it_names_and_reserved_bits_survive(bench):
    reader = bench.attach(Lr1002())
    reader.parameters.install(49, "7F FF FF FF FE 00 02 00 00 00 00 00 00 05")
    before = dict(reader.parameters.eeprom)
    bench.apply("[notification]\nacknowledge = true\nkeepalive = true\n[rf]\npower_w = 4")
    after = bytes.fromhex("FF FF FF FF FF 00 02 00 00 00 00 00 00 05")
    assert reader.parameters.eeprom == before | {49: after}
    assert changes_made(reader) == [1, 0, 0]


def test_values_that_the_manual_does_not_explain_come_back_from_a_backup(bench):
    reader = bench.attach(Lr1002())
    noise = random.Random(4)
    for number in (2, 4, 6, 15, 22, 23, 33, 34):
        reader.parameters.install(number, noise.randbytes(14).hex())
    before = dict(reader.parameters.eeprom)
    bench.apply('lan.hostname = "a-name-that-needs-2-blocks"\nmultiplexer.outputs = 2')
    assert reader.parameters.eeprom[34] == b"eeds-2-blocks\0"
    assert "raw 0x" in bench.backups[0].read_text()
    bench.apply(bench.backups[0].read_text())
    assert reader.parameters.eeprom == before
    assert len(bench.backups) == 2


def test_set_takes_values_as_people_type_them(bench):
    reader = bench.attach(Lr1002())
    typed = ["RF.power-w = 2", "notification.keepalive=yes", 'records.byte_order="LSB first"']
    bench.run("params", "set", "gate", *typed, "iso15693.afi=07", "--yes")
    dump = bench.dump()
    assert (reader.parameters[cfg.RF_POWER], dump["notification"]["keepalive"]) == (2, True)
    assert (reader.parameters.eeprom[11][0], dump["iso15693"]["afi"]) == (0x29, "07")
    assert len(bench.backups) == 1


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        (["rf.power_w", "2"], "argument 1 is not KEY=VALUE"),
        (["rf.power_w="], "must be 1 to 5"),
        (["power_w=2"], 'did you mean "rf.power_w"'),
        (["rf.power_w=1", "rf.power_w=2"], "already set"),
        (["reader.password=C0FFEE11"], "passwords are not set"),
    ],
)
def test_set_refuses_a_mistake_before_it_asks_the_reader(bench, typed, words):
    reader = bench.attach(Lr1002())
    output = bench.run("params", "set", "gate", *typed, status=2)
    assert (words in output, "C0FFEE11" in output, dict(reader.counts)) == (True, False, {})


def test_diff_shows_the_changes_and_makes_none(bench):
    reader = bench.attach(Lr1002())
    bench.file.write_text("rf.power_w = 2\nrecords.timer = true\nrelay.on_read_ms = 300")
    assert bench.run("params", "diff", "gate", bench.file, status=3).splitlines() == [
        "relay.on_read_ms: 0 -> 300",
        "rf.power_w: 4 -> 2 (after a reset)",
    ]
    assert changes_made(reader) == [0, 0, 0]


def test_a_file_as_people_type_and_save_it_gives_the_same_result(bench):
    reader = bench.attach(Lr1002())
    typed = (
        'Model = "FEIG LR1002"\r\n[Notification]\r\nKeepalive = "Yes"\r\nkeepalive-s = "7"\r\n'
        "address = ' 127.000.000.001 '\r\nport = 0.0\r\n[records]\r\nbyte_order = 'LSB first'"
    )
    bench.apply(typed.encode("utf-16"))
    assert reader.parameters.eeprom[49][4:11] == bytes([1, 0, 7, 127, 0, 0, 1])
    assert reader.parameters.eeprom[11][0] == 0x29


def test_a_bad_file_lists_its_mistakes_and_the_reader_is_left_alone(bench):
    reader = bench.attach(Lr1002())
    output = bench.apply(
        "records.timer = false\nrf.power_w = 9\nrf.powr = 1\nfilter.valid_time_ms = 250\n"
        'iso15693.afi = 10\nserial.baud = [1]\nreader.password = "C0FFEE11"',
        status=2,
    )
    assert [line.split(": ", 1)[1] for line in output.splitlines()] == [
        "rf.power_w: must be 1 to 5",
        'rf.powr: no such parameter; did you mean "rf.power_w"?',
        "filter.valid_time_ms: must be 0 to 6553500 in steps of 100",
        "iso15693.afi: must be 2 hex digits in quotes",
        "serial.baud: must be one of 4800, 9600, 19200, 38400, 57600, 115200",
        "reader.password: no such parameter; passwords are not set in this way",
    ]
    assert not reader.counts


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ("", 2, "names no parameter"),
        ('model = "feig-cpr"\nserial.baud = 9600', 2, "for another model"),
        ("rf.power_w = 1\nRF.power_w = 2", 2, "already set"),
        ("records.rssi = true\nrecords.antenna = true", 1, "set records.antenna = false"),
        ("[interfaces]\nrs232 = false\nlan = false\nusb = false", 1, "nothing could reach"),
        ("trigger.enabled = true\nrf.power_w = 1", 1, "does not have, or show, CFG10"),
    ],
)
def test_what_does_not_suit_the_reader_is_refused_whole(bench, text, status, words):
    reader = bench.attach(Lr1002())
    for memory in (reader.parameters.factory, reader.parameters.eeprom, reader.parameters.ram):
        del memory[10]
    assert words in bench.apply(text, status=status)
    assert changes_made(reader) == [0, 0, 0]


def test_rssi_brings_the_bit_that_announces_it(bench):
    reader = bench.attach(Lr1002())
    bench.apply("records.rssi = true")
    assert reader.parameters.eeprom[11][:2] == b"\xa1\x10"
    bench.apply("records.rssi = false")
    assert reader.parameters.eeprom[11][:2] == b"\x21\x00"


def test_the_password_is_kept_and_never_shown(bench):
    reader = bench.attach(Lr1002(password=0xC0FFEE11), password="C0FFEE11")
    shown = bench.apply("login_needed.cfg3 = false") + bench.run("params", "dump", "gate")
    assert "c0ffee11" not in (shown + bench.backups[0].read_text()).lower()
    assert reader.parameters.eeprom[0][:9].hex() == "c0ffee1100000000f7"


def test_a_locked_reader_asks_for_its_password(bench):
    bench.attach(Lr1002(password=0xC0FFEE11))
    assert "set its `password`" in bench.run("params", "dump", "gate", status=1)


@pytest.mark.parametrize("answers", ["", "n\n", "y\nn\n", "y\ny\nn\n"])
def test_each_warning_has_its_own_question_and_any_no_writes_nothing(bench, answers):
    reader = bench.attach(Lr1002())
    pass_tags(reader, 3)
    output = bench.apply("lan.port = 10002", answers=answers, status=1)
    assert ("changing lan.port may cut the link" in output) == (answers.count("y") >= 1)
    assert ("the reset drops 3 unread records" in output) == (answers.count("y") == 2)
    assert (changes_made(reader), len(reader.buffer), bench.backups) == ([0, 0, 0], 3, [])


def test_the_reset_is_the_one_that_the_manual_asks_for(bench):
    reader = bench.attach(Lr1002(), serial=True)
    assert "Warning" not in bench.apply("rf.power_w = 2", answers="y\n")
    assert (changes_made(reader), reader.parameters[cfg.RF_POWER]) == ([1, 1, 0], 2)
    assert reader.rf_on, "a [0x63] leaves the field off"
    assert "Warning" not in bench.apply("lan.port = 10002")
    assert "may cut the link" in bench.apply("serial.baud = 9600")
    assert (changes_made(reader), reader.baud) == ([3, 1, 2], 9600)


def test_a_cpr_takes_a_change_at_once_and_keeps_it(bench):
    reader = bench.attach(Cpr(), "feig-cpr", "host", serial=True)
    bench.apply("rf.only_new_tags = false\nidle.red_flash_hz = 2.5")
    assert reader.parameters[cpr_cfg.ONLY_NEW_TAGS] == 0
    assert reader.parameters.eeprom == reader.parameters.ram
    assert (reader.parameters.eeprom[2][4], reader.counts[CPU_RESET]) == (0x04, 0)


def test_a_block_that_does_not_hold_ends_the_writing(bench):
    class Forgetful(dict):
        def __setitem__(self, number, block):
            if number != 11:
                super().__setitem__(number, block)

    reader = bench.attach(Lr1002())
    reader.parameters.eeprom = Forgetful(reader.parameters.eeprom)
    output = bench.apply("records.timer = false\nrf.power_w = 1", status=1)
    assert "CFG11 did not hold: records.timer is True, not False" in output
    assert f"apply gate {bench.backups[0]}" in output
    assert changes_made(reader) == [1, 0, 0]


def test_without_a_backup_nothing_is_written(bench):
    reader = bench.attach(Lr1002())
    output = bench.apply("rf.power_w = 1", "--backup", bench.file, status=1)
    assert "cannot save a backup" in output
    assert (bench.file.read_text(), changes_made(reader)) == ("rf.power_w = 1", [0, 0, 0])


def test_another_reader_than_configured_is_refused(bench):
    reader = bench.attach(Lr1002())
    reader.software_type = 92
    assert "ID ISC.LRU1000" in bench.apply("rf.power_w = 1", status=1)
    assert changes_made(reader) == [0, 0, 0]


def test_feig_generic_says_what_it_cannot_do(bench):
    reader = bench.attach(Lr1002(), "feig-generic")
    output = bench.run("params", "dump", "gate", status=1)
    assert "assumes nothing of a reader's parameters" in output
    assert not reader.counts


@pytest.mark.parametrize("change", ["reader.mode=host", "records.data=false", "records.blocks=2"])
def test_a_change_that_undoes_what_the_table_needs_gets_a_warning(bench, change):
    bench.attach(Lr1002(data_blocks=9), decode=["library"])
    output = bench.run("params", "set", "gate", change, "relay.on_read_ms=300", "--yes")
    assert f"the table of gate needs {change.partition('=')[0]} as it is" in output
    assert "Warning" not in bench.run("setup", "gate", "--yes")


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a folder away")
def test_a_folder_of_backups_that_root_makes_belongs_to_the_services_user(bench):
    bench.attach(Lr1002())
    bench.gateway.state_dir.mkdir()
    os.chown(bench.gateway.state_dir, 65534, 65534)
    bench.apply("relay.on_read_ms = 300")
    assert bench.backups[0].parent.stat().st_uid == 65534


def test_a_capture_overwrites_nothing_but_a_capture(bench):
    reader = bench.attach(Lr1002())
    bench.file.write_text("rf.power_w = 1")
    assert "is no capture" in bench.run("capture", "gate", "--out", bench.file, status=1)
    assert (bench.file.read_text(), dict(reader.counts)) == ("rf.power_w = 1", {})
