"""The layout that 3M's systems wrote before ISO 28560.

It has no checksum, so it is tried only where the user names it. Nothing in it marks a patron's
card: the type in byte 3 is a kind of medium.
"""

import re

from gateway.decode.item import Library

MARK = 0x04
BARCODE = slice(4, 20)

_BARCODE = re.compile(rb" *([!-~](?:[ -~]*[!-~])?) *\0*")


def decode(data: bytes) -> Library | None:
    if len(data) < BARCODE.stop or data[0] != MARK or data[2]:
        return None
    if not (barcode := _BARCODE.fullmatch(data[BARCODE])):
        return None
    part, parts = divmod(data[1], 16)
    return Library("3m", barcode[1].decode(), part=part, parts=parts)
