"""The simulated Scemtec reader's settings and periphery. "!" stands for SYN."""

from datetime import UTC, datetime

from adapters.simulators.tags import iso15693
from tests.support.stx_etx import request


def test_every_listed_setting_can_be_read_and_written_back(start):
    reader, host = start()
    for read, edit, last in ("1010", "1011", 0x55), ("102A", "102B", 0x52), ("1C30", "1C31", 0x26):
        values = {key: host.ask(f"{read}{key:02X}")[4:] for key in range(1, last + 1)}
        assert {host.ask(f"{edit}{key:02X}{value}") for key, value in values.items()} == {edit}
        host.expect(f"{read}00 > !05", f"{read}{last + 1:02X} > !05")
    assert all(group == group.stored for group in reader.all_settings)
    host.expect("101009 > 1F40", "102A30 > 2F45", "1C3021 > 00FF")
    host.expect("10114C0002 > !05", "102B011234 > !05", "1C31010002 > ", "1C31050100 > !05")


def test_settings_and_the_password_outlast_a_reset_only_when_stored(start):
    reader, host = start()
    host.expect("1C3105000A > ", "60100102 > ", "E002 > ", "1C3105000B > ", "6010FF > ")
    host.expect("101F > 10", f"6010{'00' * 9} > !05")
    host.ask("1000")
    host.expect("1C3005 > 000A", "101F > 20", "E000 > ", "1C3005 > 0000")
    host.expect("E001 > ", "1C3005 > 000A")
    assert reader.password == b"\x01\x02"


def test_the_ids_outlast_a_reset_only_when_stored(start):
    _, host = start()
    host.expect("1016 > 00000001E240", "10170007FFFFFFFF > ", "1016 > 00070001E240", "E002 > ")
    host.expect("1017FFFF00000002 > ", "1016 > 000700000002", "1019 > 0001E240", "101700 > !04")
    host.ask("1000")
    host.expect("1016 > 00070001E240")


def test_a_new_baud_rate_and_antenna_wait_for_the_reset(start):
    reader, host = start(antennas=4)
    host.expect("102B01FFFF > ", "1011010003 > ", "E002 > ")
    assert (reader.baud, reader.air.port) == (9600, 1)
    host.ask("1000")
    assert (reader.baud, reader.air.port) == (115200, 3)
    host.expect("10031234 > !05", "10034B00 > ")
    assert reader.baud == 19200


def test_outputs_change_under_their_mask_and_a_reset_clears_them(start):
    reader, host = start()
    outputs = reader.outputs
    host.expect("20050003 > ", "200800010000 > ", "2009FFFFFFFF > ", "200302 > ")
    assert (outputs.digital, outputs.relays, outputs.leds) == (0b10, 0b1, 0b10)
    host.ask("1000")
    assert (outputs.digital, outputs.relays, outputs.leds) == (0, 0, 0)


def test_the_reader_is_busy_while_its_buzzer_sounds(start):
    reader, host = start()
    host.expect("200F0001 > ")
    host.send(request("200FFFFF"))
    assert host.read(1) == b"\x06"
    host.expect("1002 > !08")
    assert list(reader.outputs.beeps_ms) == [1, 0xFFFF]


def test_the_clock_takes_only_real_dates(start):
    reader, host = start()
    assert host.ask("200A").endswith("0601010002")
    host.expect("200B000000011E021A > !05", "200B00000C011F0C1A > ")
    assert host.ask("200A").endswith("0C011F0C1A00")
    assert reader.clock.now.replace(minute=0, second=0, microsecond=0) == datetime(
        2026, 12, 31, 12, tzinfo=UTC
    )


def test_tuning_mends_a_bad_antenna_unless_it_fails(start):
    reader, host = start()
    reader.swr, reader.tuning_status = 9, 3
    host.expect("101501 > 0003", "101502 > 0001", "101500 > 0004", "6C20s > !13")
    reader.tuning_status = 0
    host.expect("101503 > 2A00", "101021 > 002A", "6C20s > 000000")


def test_the_carrier_stays_off_only_until_a_tag_function(start):
    reader, host = start()
    reader.place(iso15693(1))
    host.expect("F00001 > ", "F00003 > !05", "F00000 > ")
    assert not reader.air.carrier
    host.expect("6C20s > 000001")
    assert reader.air.carrier


def test_hitag_keys_are_forgotten_at_a_reset(start):
    reader, host = start(families=["hitag-aes", "hitag-pro"])
    host.expect("6841AB > !04", f"6841{'AB' * 16} > ", f"6881{'AB' * 16} > ")
    assert reader.low_frequency.aes_key == reader.low_frequency.immobiliser_key == b"\xab" * 16
    host.ask("1000")
    assert reader.low_frequency.aes_key.hex().startswith("11112222")
    assert not reader.low_frequency.immobiliser_key


def test_the_command_buffer_shows_what_autoexec_runs(start):
    reader, _ = start("scan")
    assert [reader.handle("1020", line) for line in ("", "m01", "m02")] == ["6C20s", "6C21", ""]
    assert reader.handle("1010", "37") == "0002"
