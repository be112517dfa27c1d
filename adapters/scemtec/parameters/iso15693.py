"""The ISO 15693 settings of 1C30 and 1C31 (16.4), without the reserved keys."""

from adapters.interface.parameters.kinds import FLAG, NUMBER, Choice, Flag, Number
from adapters.scemtec.parameters.table import Row, numbered, table

_BYTE = Number(0, 0xFF)

ISO15693 = table(
    "iso15693",
    Row(0x01, "modulation_depth", numbered("20%", "20/100%", "100%")),
    Row(0x02, "subcarrier", numbered("ask", "fsk")),
    Row(0x03, "tag_data_rate", numbered("low", "high")),
    Row(0x04, "write_with_trigger", FLAG),
    Row(0x05, "afi", _BYTE),
    Row(0x06, "read_security_status", FLAG),
    Row(0x07, "strict_frames", FLAG),
    Row(0x08, "retries", NUMBER),
    Row(0x09, "reverse_bytes", FLAG),
    Row(0x0A, "calibration_1_kelvin", NUMBER),
    Row(0x0B, "calibration_2_kelvin", NUMBER),
    Row(0x0C, "eas_threshold", _BYTE),
    Row(0x0E, "rf_reset_before_inventory", FLAG),
    Row(0x0F, "rf_reset_after_inventory", FLAG),
    Row(0x10, "start_with_one_slot", FLAG),
    Row(0x11, "write_precounter", NUMBER),
    Row(0x12, "fast_to_tag", FLAG),
    Row(0x14, "verify_writes", FLAG),
    Row(0x15, "anticollision_depth", NUMBER),
    Row(0x16, "resynchronise_replies", FLAG),
    Row(0x17, "em_quiet_storage", FLAG),
    Row(0x18, "sli_inventory_page", NUMBER),
    Row(0x19, "sli_inventory_with_id", Flag(inverted=True)),
    Row(0x1A, "sli_inventory_double_rate", FLAG),
    Row(0x1B, "output_dsfid", FLAG),
    Row(0x1C, "dsfid_filter_value", _BYTE),
    Row(0x1D, "dsfid_filter", FLAG),
    Row(0x1E, "drop_ids_in_wrong_slot", FLAG),
    Row(0x1F, "any_id_length", FLAG),
    Row(0x20, "default_block_bytes", Choice({size - 1: size for size in range(1, 33)})),
    Row(0x21, "default_last_block", NUMBER),
    Row(0x22, "quiet_known_tags", FLAG),
    Row(0x23, "inventory_timeout_ms", NUMBER),
    Row(0x24, "extended_protocol_flag", FLAG),
    Row(0x25, "key_derivation", NUMBER),
    Row(0x26, "least_rssi", NUMBER),
)
