"""The LR1002's parameters: Annex I, and what chapter 5 adds to it. READER-ID is left out."""

from typing import Any

from adapters.feig.parameters.shared import (
    BAUD_RATES,
    BYTE_ORDER,
    ENCODING,
    ISO15693,
    MARK,
    Hostname,
    cfg,
    flag,
    one_of,
    serial_line,
)
from adapters.interface.parameters.kinds import HEX, IPV4, NUMBER, Choice, Flag, Number

_MODE = Choice({0x00: "host", 0x01: "scan", 0x80: "buffered", 0xC0: "notification"})
_BANK = one_of("reserved", "epc", "tid", "user")
_AUTHENTICATION = one_of("off", None, "tag", "mutual")
_BY_5_MS, _BY_100_MS = Number(step=5), Number(step=100)
_LAN: dict[str, Any] = {"reset": True, "link": "network"}
# CFG_ACCESS, by the bit's place from byte 8 on.
_LOCKS = {bit: str(bit) for bit in range(22)} | {22: "22_29", 24: "40_49", 27: "63"}
# The block and byte of each antenna's MUX-VALID-TIME.
_MUX_TIMES = ((15, 2), (15, 4), (15, 6), (15, 8), (15, 10), (17, 0), (17, 2), (17, 4))

PARAMETERS = (
    cfg(1, "reader.mode", _MODE, 13, last=True),
    cfg(63, "reader.customer_data", HEX, 0, 0, 112, reset=True),
    flag(1, "interfaces.rs232", 12, 0, link="serial"),
    flag(1, "interfaces.lan", 12, 2, link="network"),
    flag(1, "interfaces.usb", 12, 4, link="usb"),
    *serial_line({**BAUD_RATES, 0x0A: 115200}),
    cfg(40, "lan.address", IPV4, 0, 0, 32, **_LAN),
    cfg(40, "lan.port", Number(1), 8, 0, 16, **_LAN),
    cfg(41, "lan.netmask", IPV4, 0, 0, 32, **_LAN),
    cfg(41, "lan.gateway", IPV4, 6, 0, 32, **_LAN),
    flag(41, "lan.dhcp", 4, 7, **_LAN),
    cfg(41, "lan.autonegotiation", Flag(inverted=True), 4, 3, 1, **_LAN),
    cfg(41, "lan.duplex", one_of("half", "full"), 4, 5, 1, **_LAN),
    cfg(41, "lan.speed_mbit", one_of(10, 100), 4, 6, 1, **_LAN),
    flag(41, "lan.use_hostname", 4, 4, reset=True),
    cfg(33, "lan.hostname", Hostname(), 0, 0, 224, continued="CFG34", reset=True),
    flag(41, "lan.tcp_keepalive", 4, 0, reset=True),
    cfg(41, "lan.tcp_keepalive_count", Number(1), 5, reset=True),
    cfg(41, "lan.tcp_keepalive_s", Number(1, 255), 12, 0, 16, reset=True),
    flag(49, "notification.acknowledge", 0, 7),
    flag(49, "notification.keepalive", 4, 0),
    cfg(49, "notification.keepalive_s", NUMBER, 5, 0, 16),
    cfg(49, "notification.address", IPV4, 7, 0, 32),
    cfg(49, "notification.port", NUMBER, 11, 0, 16),
    cfg(49, "notification.hold_time_s", NUMBER, 13),
    flag(11, "records.id", 0, 0),
    flag(11, "records.data", 0, 1),
    flag(11, "records.eas", 0, 2),
    flag(11, "records.antenna", 0, 4),
    flag(11, "records.timer", 0, 5),
    flag(11, "records.inputs", 1, 0),
    flag(11, "records.rssi", 1, 4),
    cfg(11, "records.byte_order", BYTE_ORDER, 0, 3, 1),
    cfg(11, "records.bank", _BANK, 3, 0, 2),
    # Annex I has bit 3; the damaged table in 5.10 suggests bit 4.
    flag(11, "records.complete_bank", 2, 3),
    cfg(11, "records.first_block", Number(high=255), 4, 0, 16),
    cfg(11, "records.blocks", Number(1, 32), 8, 0, 16),
    cfg(12, "filter.valid_time_ms", _BY_100_MS, 0, 0, 16, reset=True),
    cfg(12, "filter.identify_by", one_of("data", "id"), 2, reset=True),
    cfg(12, "filter.first_block", NUMBER, 3, 0, 16, reset=True),
    cfg(12, "filter.blocks", NUMBER, 5, reset=True),
    cfg(11, "eas.tag_type", one_of("default", "nxp", "fujitsu"), 10, 0, 4),
    cfg(11, "eas.alarm_on", one_of("eas", "eas-or-id"), 10, 6, 1),
    flag(10, "trigger.enabled", 0, 7),
    cfg(10, "trigger.condition", one_of("level", "edge"), 0, 5, 1),
    flag(10, "trigger.unlimited_valid_time", 0, 0),
    cfg(10, "trigger.hold_time_ms", _BY_100_MS, 2, 0, 16),
    cfg(1, "scan.interface", one_of("rs232", None, "usb"), 11, 0, 3),
    flag(11, "scan.address_prefix", 2, 0),
    cfg(11, "scan.data_start", NUMBER, 11),
    cfg(11, "scan.data_bytes", NUMBER, 12, 0, 16),
    cfg(13, "scan.encoding", ENCODING, 0, 0, 4),
    cfg(13, "scan.separator", MARK, 1),
    cfg(13, "scan.user_separator", HEX, 2),
    cfg(13, "scan.end", MARK, 3),
    cfg(13, "scan.user_end", HEX, 4, 0, 24),
    cfg(13, "scan.user_end_bytes", Number(high=3), 13, 0, 4),
    cfg(13, "scan.header", HEX, 8, 0, 32),
    cfg(13, "scan.header_bytes", Number(high=4), 13, 4, 4),
    cfg(2, "relay.idle", one_of(None, "on", "off", "flash"), 0, 6, 2),
    cfg(2, "relay.idle_flash_hz", one_of(0, 4, 2, 1), 2, 6, 2),
    cfg(2, "relay.on_read_ms", _BY_100_MS, 6, 0, 16),
    cfg(2, "input.active_when", one_of("closed", "open"), 4, 0, 1),
    cfg(3, "rf.power_w", Number(1, 5), 2, 0, 6, reset=True),
    flag(3, "rf.dc_on_antenna", 13, 7),
    cfg(1, "rf.response_time_ms", _BY_5_MS, 6, 0, 16),
    flag(5, "rf.anticollision", 11, 2),
    cfg(16, "rf.persistence_reset_ms", _BY_5_MS, 2, 0, 16),
    flag(15, "multiplexer.enabled", 0, 0),
    cfg(15, "multiplexer.inputs", Number(1, 2), 13),
    cfg(15, "multiplexer.outputs", Number(1, 8), 1),
    *(
        cfg(block, f"multiplexer.antenna{antenna}_ms", _BY_5_MS, byte, 0, 16)
        for antenna, (block, byte) in enumerate(_MUX_TIMES, 1)
    ),
    flag(3, "iso15693.enabled", 1, 3),
    *ISO15693,
    *(cfg(4, f"iso15693.afi{number}", HEX, 6 + number) for number in (2, 3, 4)),
    cfg(4, "iso15693.authentication", _AUTHENTICATION, 3, 0, 3),
    cfg(4, "iso15693.authentication_slot", NUMBER, 3, 3, 2),
    flag(20, "iso15693.accept_weak_collision", 7, 0),
    flag(3, "iso18000_3m3.enabled", 0, 1),
    cfg(4, "iso18000_3m3.id", one_of("automatic", None, "epc-and-tid"), 12),
    cfg(4, "iso18000_3m3.tid_bits", Choice({0: "automatic", 32: 32, 64: 64, 96: 96}), 11),
    flag(20, "iso18000_3m3.accept_weak_collision", 7, 1),
    cfg(22, "iso18000_3m3.mask_bits", Number(high=192), 0),
    cfg(22, "iso18000_3m3.mask_bank", _BANK, 1, 0, 2),
    cfg(22, "iso18000_3m3.mask_first_bit", NUMBER, 2, 0, 16),
    cfg(22, "iso18000_3m3.mask", HEX, 4, 0, 192, continued="CFG23"),
    flag(6, "custom_commands.fujitsu_fast_inventory", 2, 0),
    cfg(6, "custom_commands.fujitsu_fast_commands", NUMBER, 2, 1, 2),
    flag(6, "custom_commands.nxp_fast_return_link", 6, 0),
    flag(6, "custom_commands.nxp_inventory_read_page", 6, 5),
    flag(6, "custom_commands.nxp_inventory_read_block", 6, 6),
    flag(6, "custom_commands.nxp_long_range", 6, 7),
    flag(6, "custom_commands.st_initiate_inventory", 7, 0),
    cfg(6, "custom_commands.st_fast_commands", NUMBER, 7, 1, 2),
    *(
        flag(0, f"login_needed.cfg{blocks}", 8 + bit // 8, bit % 8)
        for bit, blocks in _LOCKS.items()
    ),
)
