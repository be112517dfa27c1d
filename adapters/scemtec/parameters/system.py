"""The system settings of 1010 and 1011 (3.2).

Left out are the reserved keys, and those that the reader keeps itself: the lengths of its port
sequence and command buffer (1E, 1F, 37) and its tuner's last position (21).
"""

from adapters.interface.parameters.kinds import FLAG, HEX, NUMBER, Choice
from adapters.scemtec.parameters.table import BAUD, Row, numbered, table

_LED = Choice(
    {0x00: "off", 0x01: "on", 0x10: "init", 0x11: "link", 0x12: "busy", 0x13: "aux"}
    | {0x20: "host-mode", 0x21: "smartread-mode", 0x22: "autoexec-mode", 0x28: "custom-mode"}
    | {0x30: "led-a", 0x31: "led-b", 0x40: "input", 0x41: "output", 0x48: "key"}
    | {0x50: "tag", 0x51: "eas", 0x52: "tag-or-eas", 0x53: "no-tag", 0x58: "collision"}
    | {0x60: "tag-buffer-match", 0x68: "fifo-not-empty", 0x69: "fifo-full"}
    | {0x70: "swr", 0x78: "temperature", 0x7A: "front-end-error"}
    | {0x80: "carrier", 0x81: "primary-carrier", 0x82: "secondary-carrier"}
    | {0x88: "flash-access", 0x90: "script-error"}
)
_UTC_OFFSET = Choice({0x80 + hours: hours for hours in range(-12, 15)})

SYSTEM = table(
    "system",
    Row(0x01, "antenna", NUMBER),
    Row(0x02, "power_step", NUMBER),
    Row(0x03, "baud", BAUD, reset=True, link="serial"),
    Row(0x04, "byte_timeout_ms", NUMBER, link="any"),
    Row(0x06, "carrier_off_after_ms", NUMBER),
    Row(0x09, "swr_error_thousandths", NUMBER),
    Row(0x0A, "tag_led_on_crc_error", FLAG),
    Row(0x0B, "interruptible", FLAG),
    Row(0x0C, "announce_start", FLAG),
    Row(0x0D, "sync", numbered("off", "master", "slave", "auto")),
    Row(0x0E, "standalone_start_delay_s", NUMBER),
    Row(0x0F, "standalone_wake_interval_min", NUMBER),
    Row(0x10, "relay_use", numbered("user", "eas", "tag")),
    Row(0x11, "summer_time", FLAG),
    Row(0x12, "sync_groups", NUMBER),
    Row(0x13, "inventory_may_reset_rf", FLAG),
    Row(0x14, "restart_on_error", FLAG),
    Row(0x15, "tag_signal_ms", NUMBER),
    Row(0x16, "eas_signal_ms", NUMBER),
    Row(0x17, "field_measurement_interval_s", NUMBER),
    Row(0x18, "temperature_interval_s", NUMBER),
    Row(0x19, "display_message_ms", NUMBER),
    Row(0x1A, "swr_warning_thousandths", NUMBER),
    Row(0x1B, "temperature_warning_kelvin", NUMBER),
    Row(0x1D, "port_sequencer_mode", NUMBER),
    Row(0x22, "tuner_relays_bistable", FLAG),
    Row(0x23, "debug", FLAG),
    Row(0x24, "without_checksum", FLAG, link="any"),
    Row(0x25, "without_framing", FLAG, link="any"),
    Row(0x26, "heartbeat_interval", NUMBER),
    Row(0x29, "no_tag_signal_ms", NUMBER),
    Row(0x2A, "cycle_limit_ms", NUMBER),
    Row(0x2B, "block_offset", NUMBER),
    Row(0x2C, "carrier_off_to_switch_ports", FLAG),
    Row(0x2D, "inventory_limit_words", NUMBER),
    Row(0x2E, "outputs_on_tag", HEX),
    Row(0x2F, "outputs_on_no_tag", HEX),
    Row(0x30, "outputs_on_eas", HEX),
    Row(0x31, "input_oversampling_ms", NUMBER),
    Row(0x33, "delayed_ack", FLAG),
    Row(0x38, "bulk_delay_ms", NUMBER),
    Row(0x39, "bulk_package_size", NUMBER),
    Row(0x3A, "standalone_stays_awake", FLAG),
    Row(0x3B, "standalone_sleep_after_ms", NUMBER),
    Row(0x3C, "language", NUMBER),
    Row(0x3D, "workarounds", FLAG),
    Row(0x3E, "busy_error_at_start", FLAG),
    Row(0x3F, "temperature_error_kelvin", NUMBER),
    Row(0x40, "bypass_splitter", FLAG),
    Row(0x41, "region", numbered("etsi", "fcc", "japan")),
    Row(0x42, "lcd_backlight_ms", NUMBER),
    Row(0x43, "lcd_title_ms", NUMBER),
    Row(0x44, "lcd_scroll_delay_ms", NUMBER),
    Row(0x45, "utc_offset_h", _UTC_OFFSET),
    Row(0x46, "key_timeout_s", NUMBER),
    Row(0x47, "lcd_animation_delay_ms", NUMBER),
    Row(0x48, "battery_show_level", NUMBER),
    Row(0x49, "battery_blink_level", NUMBER),
    Row(0x4A, "multiplexer_antennas", HEX),
    Row(0x4B, "realtime_ids_per_reply", NUMBER),
    Row(0x4C, "handshake", FLAG),
    Row(0x4D, "without_repeat_filter", FLAG),
    Row(0x4E, "yellow_led", _LED),
    Row(0x4F, "red_led", _LED),
    Row(0x50, "led_a", _LED),
    Row(0x51, "led_b", _LED),
    Row(0x52, "led_signal_ms", NUMBER),
    Row(0x53, "secondary_antenna", NUMBER),
    Row(0x54, "secondary_power_step", NUMBER),
    Row(0x55, "attenuation_step", NUMBER),
)
