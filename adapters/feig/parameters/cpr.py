"""The CPR's parameters: CFG1 to CFG7 (CPR 4.2 to 4.8)."""

from adapters.feig.parameters.shared import (
    BAUD_RATES,
    BYTE_ORDER,
    ENCODING,
    ISO15693,
    MARK,
    cfg,
    flag,
    one_of,
    serial_line,
)
from adapters.interface.parameters.kinds import HEX, NUMBER, Choice, Number

_FAST_RATES = {0x0B: 115200, 0x0D: 230400, 0x80: 100000, 0x81: 125000, 0x82: 250000, 0x83: 500000}
_BY_100_MS = Number(step=100)
_KBIT = one_of(106, 212, 424, 848)
_ON_TAG = one_of("none", "off-pulse", "on-pulse")
_STATE = one_of("unchanged", "on", "off", "flash")
_FLASH_HZ = one_of(5, 2.5, 1.25, 0.625)
_ON_INPUT = one_of("led", "led-flash", "led-and-buzzer", "led-flash-and-buzzer")
_DATA_CLOCK = Choice(
    {
        0: "wiegand-binary",
        1: "stripe-binary",
        2: "stripe-track-2",
        3: "stripe-track-1",
        4: "wiegand-start-stop",
        5: "stripe-track-2-padded",
        6: "wiegand-parity",
    }
)
_SIGNALS = {"green": 0, "red": 2, "buzzer": 4}
_DRIVERS = {"icode1": 0, "iso15693": 3, "iso14443a": 4, "iso14443b": 5, "icode_epc": 6, "jewel": 8}
_ISO14443_DRIVERS = ("mifare_classic", "my_d_proximity", "mifare_ultralight", "iso14443_4")

PARAMETERS = (
    cfg(1, "reader.mode", one_of("host", "scan"), 13, 0, 1, last=True),
    *serial_line({**BAUD_RATES, **_FAST_RATES}),
    cfg(1, "serial.request_gap_ms", Number(high=5), 5),
    flag(2, "signals.on_startup", 1, 7),
    cfg(2, "signals.green_on_tag", _ON_TAG, 1, 0, 2),
    cfg(2, "signals.red_on_tag", _ON_TAG, 1, 2, 2),
    flag(2, "signals.buzzer_on_tag", 1, 6),
    *(cfg(2, f"idle.{name}", _STATE, 3, bit, 2) for name, bit in _SIGNALS.items()),
    *(cfg(2, f"idle.{name}_flash_hz", _FLASH_HZ, 4, bit, 2) for name, bit in _SIGNALS.items()),
    cfg(2, "inputs.in1", _ON_INPUT, 5, 0, 2),
    cfg(2, "inputs.in2", _ON_INPUT, 5, 2, 2),
    cfg(2, "inputs.in3", one_of("buzzer", "buzzer-flash"), 5, 4, 2),
    cfg(2, "inputs.messages", one_of("off", "on-active", "on-inactive", "on-change"), 5, 6, 2),
    *(cfg(2, f"inputs.{name}_flash_hz", _FLASH_HZ, 6, bit, 2) for name, bit in _SIGNALS.items()),
    flag(2, "offline.detect", 1, 5),
    cfg(2, "offline.after_ms", _BY_100_MS, 9),
    *(cfg(2, f"offline.{name}", _STATE, 7, bit, 2) for name, bit in _SIGNALS.items()),
    *(cfg(2, f"offline.{name}_flash_hz", _FLASH_HZ, 8, bit, 2) for name, bit in _SIGNALS.items()),
    *(flag(3, f"drivers.{name}", 1 - bit // 8, bit % 8) for name, bit in _DRIVERS.items()),
    *(flag(3, f"drivers.{name}", 3, bit) for bit, name in enumerate(_ISO14443_DRIVERS)),
    cfg(1, "rf.response_time_ms", _BY_100_MS, 6, 0, 16),
    flag(3, "rf.manual_min_level", 6, 7),
    cfg(3, "rf.min_level", NUMBER, 6, 0, 4),
    flag(5, "rf.only_new_tags", 11, 0),
    flag(5, "rf.anticollision", 11, 2),
    cfg(3, "iso14443.send_kbit", _KBIT, 7, 6, 2),
    cfg(3, "iso14443.receive_kbit", _KBIT, 7, 4, 2),
    cfg(3, "iso14443.startup_ms", Number(1, step=10), 12),
    flag(3, "iso14443.b_answers_at_new_rate", 13, 0),
    flag(3, "iso14443.check_power_level", 13, 1),
    cfg(3, "iso14443.retries", NUMBER, 13, 2, 2),
    flag(3, "iso14443.a_optional_info", 13, 4),
    cfg(4, "iso14443.b_afi", HEX, 8),
    cfg(4, "iso14443.b_modulation", one_of("maximum", "medium", "minimum"), 9),
    flag(5, "iso14443.either_a_or_b", 11, 3),
    cfg(4, "iso15693.coding", one_of(None, "1-of-4"), 4, 0, 1),
    cfg(4, "iso15693.modulation_percent", one_of(100, 10), 4, 1, 1),
    cfg(4, "iso15693.subcarriers", one_of(1), 4, 2, 1),
    cfg(4, "iso15693.data_rate", one_of(None, "high"), 4, 3, 1),
    *ISO15693,
    flag(4, "iso15693.infineon_commands", 7, 0),
    cfg(1, "scan.interface", one_of("serial", "data-clock"), 13, 1, 1),
    cfg(1, "scan.data_clock_format", _DATA_CLOCK, 13, 2, 3),
    flag(6, "scan.id", 3, 0),
    flag(6, "scan.data", 3, 1),
    flag(6, "scan.bcd_id", 3, 2),
    flag(6, "scan.mad", 3, 5),
    flag(6, "scan.address_prefix", 3, 6),
    cfg(6, "scan.byte_order", BYTE_ORDER, 3, 7, 1),
    cfg(6, "scan.lock_time_ms", _BY_100_MS, 6, 0, 16),
    cfg(6, "scan.mad_application", HEX, 8, 0, 16),
    cfg(6, "scan.mifare_key_type", one_of("a", "b"), 10, 7, 1),
    cfg(6, "scan.mifare_key_slot", NUMBER, 10, 0, 4),
    cfg(6, "scan.first_block", NUMBER, 11),
    # Bits, on the data/clock interface.
    cfg(6, "scan.data_bytes", NUMBER, 12),
    cfg(6, "scan.data_start", NUMBER, 13),
    cfg(7, "scan.encoding", ENCODING, 0, 0, 4),
    cfg(7, "scan.separator", MARK, 1),
    cfg(7, "scan.user_separator", HEX, 2),
    cfg(7, "scan.end", MARK, 3),
    cfg(7, "scan.user_end", HEX, 4),
)
