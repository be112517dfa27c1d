"""Where the fuzzer starts: a sound input or two for each target, behind its options."""

from tests.fuzz.targets import FUNCTIONS, GAP, OPTION_BYTES, SEAL

_PLAIN = bytes(OPTION_BYTES)
_UID = bytes.fromhex("E004015012345678")
_LINE = _UID.hex().upper().encode() + b"\r\n"
_RECORD = b"\x00\x12\x03\x00\x08" + _UID + b"\x09\x34\x1b\xd3\x01"
_REQUEST = b'{"id":"c1","command":"set_output","output":"relay1","state":"on","duration_ms":500}'
_VALUES = (b'"E0 04"', b"1e3", b"true", b"null", b"[1]", b'{"a":1}', b'"2026-03-02T09:52:07Z"')

SEEDS = {
    "feig_frames": [_PLAIN + SEAL + b"\x01\x22\x00" + GAP + SEAL + b"\x00\x32\x00"],
    "feig_records": [_PLAIN + b"\x31\x00\x02" + 2 * _RECORD + GAP + b"\x31\x00\x01" + _RECORD],
    "feig_replies": [_PLAIN + b"\x01\x03\x00" + _UID],
    "scan_lines": [_PLAIN + _LINE + GAP + SEAL + b"\x00\x74\x00\x01" + GAP + _LINE],
    "scan_formats": [_PLAIN + b"\x01" + bytes(13) + b"\x02\x20\x00\x01" + bytes(10) + _LINE],
    "stx_frames": [_PLAIN + SEAL + b"6C210001" + GAP + b"\x16\x026C2110\x03\x00" + _LINE],
    "stx_records": [
        bytes([function, 0, 0, 0]) + head + _LINE[:16]
        for function in range(len(FUNCTIONS))
        for head in (b"", b"0001", b"000001")
    ],
    "fifo_text": [_PLAIN + 2 * _LINE + GAP + _LINE[5:] + _LINE, _PLAIN + b"0" * 520],
    "library_tags": [
        b"\x01\0\0\0\x11\x01\x01" + b"1234".ljust(18, b"\0") + b"DK710100".ljust(20, b"\0"),
        _PLAIN + b"\x11\x02\x30\x39\x02\x01\x20\x05\x01\x10\0\0",
    ],
    "epcs": [_PLAIN + bytes([header]) + b"\x34" + b"\x11" * 25 for header in range(0x2C, 0x42)],
    "command_requests": [b"\x02\0\0\0" + _REQUEST, *(b"\0\x01\0\0" + each for each in _VALUES)],
}
