"""What an LR1002 says of itself: [0x66] Get Reader Info (7.5).

The manual names the modes 0x50 to 0x53 and 0xFF without a layout, and does not know 0x61. Those
are laid out so that a public client of real gates finds what it looks for.
"""

import struct

from adapters.simulators.feig import lr1002_cfg as cfg
from adapters.simulators.feig.base import answer_by_mode
from adapters.simulators.feig.frames import Reply
from adapters.simulators.feig.parameters import Parameters

_FIRMWARE, _ALL = 0x00, 0xFF
_FLAGS = b"\0"  # A byte of unknown meaning in front of each address.


def answer(
    mode: int, firmware: bytes, parameters: Parameters, *, device_id: int, peripherals: int
) -> Reply:
    blocks = struct.pack(">HQ", 64, sum(1 << 63 - number for number in cfg.FACTORY))
    records = {
        0x10: struct.pack(">7xB3x", 0x15),  # RS232, LAN and USB.
        0x40: blocks,
        0x41: blocks,
        0x50: _FLAGS + struct.pack(">HI", 0x0200, device_id),  # A locally administered MAC.
        0x51: _FLAGS + parameters.raw(cfg.IP_ADDRESS),
        0x52: _FLAGS + parameters.raw(cfg.SUBNET_MASK),
        0x53: _FLAGS + parameters.raw(cfg.GATEWAY_ADDRESS),
        0x61: struct.pack(">B4x", peripherals),
        0x80: struct.pack(">I12x", device_id),
    }
    everything = firmware + b"".join(bytes((key,)) + data for key, data in records.items())
    return answer_by_mode(records | {_FIRMWARE: firmware, _ALL: everything}, mode)
