"""The interface settings of 102A and 102B, without the reserved keys.

The manual does not say when a new address, port or baud rate takes effect, so a reset follows.
"""

from adapters.interface.parameters.kinds import FLAG, HEX, IPV4, NUMBER, Choice, Number
from adapters.scemtec.parameters.table import BAUD, BAUDS, Row, numbered, table

_HOSTS = Choice(
    {0x4: "serial", 0x8: "usb", 0x9: "usb-keyboard", 0xA: "tcp"}
    | {0xB: "bluetooth-keyboard", 0xC: "bluetooth", 0xF: "rndis"}
)
_USB_MODES = Choice(
    dict(enumerate(("cdc", "cdc+hid", "hid", "cdc+msd", "rndis", "rndis+hid", "rndis+msd"), 1))
)
_PROTOCOLS = {0x31: "stx-etx", 0x32: "custom-stx-etx", 0x33: "bdcp"}

INTERFACE = table(
    "interface",
    Row(0x01, "host_baud", BAUD, reset=True, link="serial"),
    Row(0x02, "host_buffer_size", NUMBER),
    Row(0x03, "host_read_block_ms", NUMBER),
    Row(0x04, "host_write_block_ms", NUMBER),
    Row(0x05, "target_baud", Choice({0: "auto", **BAUDS}), reset=True, link="any"),
    Row(0x06, "target_buffer_size", NUMBER),
    Row(0x07, "target_read_block_ms", NUMBER),
    Row(0x08, "target_write_block_ms", NUMBER),
    Row(0x09, "usb_buffer_size", NUMBER),
    Row(0x0A, "usb_read_block_ms", NUMBER),
    Row(0x0B, "usb_write_block_ms", NUMBER),
    Row(0x0D, "tcp_write_block_ms", NUMBER),
    Row(0x0E, "ip_address", IPV4, reset=True, link="network"),
    Row(0x10, "netmask", IPV4, reset=True, link="network"),
    Row(0x12, "router", IPV4, reset=True, link="network"),
    Row(0x14, "tcp_port", Number(1), reset=True, link="network"),
    Row(0x15, "discovery_port", NUMBER),
    Row(0x16, "output_to", _HOSTS),
    Row(0x17, "command_timeout", NUMBER),
    Row(0x18, "abort_time", NUMBER),
    Row(0x19, "terminal_timeout_ms", NUMBER),
    Row(0x1A, "terminal_timeout_ends_on_byte", FLAG),
    Row(0x1B, "external_baud", BAUD),
    Row(0x1C, "external_read_block_ms", NUMBER),
    Row(0x1D, "external_write_block_ms", NUMBER),
    Row(0x1E, "external_ends_at_crlf", FLAG),
    Row(0x1F, "esc_stops_standalone", FLAG),
    Row(0x21, "auxiliary_byte_timeout", NUMBER),
    Row(0x22, "debug", FLAG),
    Row(0x23, "log_level", Number(0, 3)),
    Row(0x24, "gsm_start_timeout_s", NUMBER),
    Row(0x25, "usb_zero_length_packets", FLAG),
    Row(0x26, "usb_keyboard_write_block_ms", NUMBER),
    Row(0x27, "output_to_usb_keyboard", FLAG),
    Row(0x28, "usb_mode", _USB_MODES, reset=True, link="serial"),
    Row(0x29, "tcp_retransmissions", NUMBER),
    Row(0x2A, "custom_flags", HEX),
    Row(0x2B, "gsm_send_timeout_s", NUMBER),
    Row(0x2C, "sd_card_speed", NUMBER),
    Row(0x2D, "client_keeps_connection", FLAG),
    Row(0x2E, "client_address", IPV4, reset=True),
    Row(0x30, "client_port", Number(1), reset=True),
    Row(0x31, "usb_keyboard_country", NUMBER),
    Row(0x32, "host_sleep_after_s", NUMBER),
    Row(0x33, "target_sleeps", FLAG),
    Row(0x34, "dhcp_timeout_min", NUMBER),
    Row(0x35, "bluetooth_mode", Choice({1: "serial", 4: "keyboard"})),
    Row(0x36, "fifo_mode", numbered("off", "auto", "triggered", "by-request"), last=True),
    Row(0x37, "fifo_packet_delay_ms", NUMBER),
    Row(0x38, "asynchronous_output", FLAG),
    Row(0x39, "tag_buffer_data_bytes", NUMBER),
    Row(0x3A, "fifo_overflow", numbered("block", "purge-old", "discard-new")),
    Row(0x3B, "auxiliary_baud", BAUD),
    Row(0x3C, "auxiliary_buffer_size", NUMBER),
    Row(0x3D, "auxiliary_read_block_ms", NUMBER),
    Row(0x3E, "auxiliary_write_block_ms", NUMBER),
    Row(0x3F, "debug_leds", FLAG),
    Row(0x40, "gsm_dial_timeout_s", NUMBER),
    Row(0x41, "debug_baud", BAUD),
    Row(0x42, "debug_buffer_size", NUMBER),
    Row(0x43, "debug_read_block_ms", NUMBER),
    Row(0x44, "debug_write_block_ms", NUMBER),
    Row(0x45, "barcode_timeout_ms", NUMBER),
    Row(0x46, "inactivity_timeout_s", NUMBER),
    Row(0x47, "long_key_press_ms", NUMBER),
    Row(0x48, "drop_requests_while_busy", FLAG),
    Row(0x49, "host_protocol", Choice({0: "auto", **_PROTOCOLS}), link="any"),
    Row(0x4A, "target_protocol", Choice(_PROTOCOLS), link="any"),
    Row(0x4B, "tcp_read_block_ms", NUMBER),
    Row(0x4C, "host_rts_cts", FLAG, link="serial"),
    Row(0x4D, "target_rts_cts", FLAG, link="any"),
    Row(0x4E, "bus_address", NUMBER),
    Row(0x4F, "http_port", NUMBER),
    Row(0x50, "error_handlers", HEX),
    Row(0x51, "watchdog_s", NUMBER),
    Row(0x52, "rndis_subnet", Number(0, 255), reset=True, link="network"),
)
