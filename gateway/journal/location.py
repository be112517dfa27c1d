"""Where a journal is in use, so that a copy of it can be told.

An image that is written back to its own card looks the same in all of this. Ids do not rest on it.
"""

import ctypes
import hashlib
import os
from contextlib import suppress
from pathlib import Path

import msgspec

# A card image carries the first with it. The second is a Raspberry Pi's own.
MACHINE_ID = Path("/etc/machine-id")
BOARD_SERIAL = Path("/sys/firmware/devicetree/base/serial-number")

# statx(2)
_AT_FDCWD = -100
_STATX_BTIME = 0x800
_STATX_BYTES = 256
_BTIME = slice(80, 92)

_CHANGES = {
    "gateway": "it was written under another `gateway.id`",
    "machine": "it was written on another machine",
    "board": "it was written on another machine",
    "file": "it is a copy, or was restored from one",
}


def describe(journal: Path, gateway: str) -> str:
    """What cannot be found out is left out."""
    signs = {
        "gateway": gateway,
        "machine": _digest(MACHINE_ID),
        "board": _digest(BOARD_SERIAL),
        "file": _created(journal),
    }
    return msgspec.json.encode({name: sign for name, sign in signs.items() if sign}).decode()


def same_gateway(then: str | None, now: str) -> bool:
    """A copy under another name is a new gateway, and takes the place of no journal."""
    return change(then, now) != _CHANGES["gateway"]


def change(then: str | None, now: str) -> str | None:
    """How the journal is known to have moved, if it is."""
    with suppress(msgspec.DecodeError):
        old, new = (msgspec.json.decode(each or "{}", type=dict[str, str]) for each in (then, now))
        for name, text in _CHANGES.items():
            if name in old and name in new and old[name] != new[name]:
                return text
    return None


def _digest(path: Path) -> str | None:
    """The machine's id is confidential, and a journal may be sent in with a bug report."""
    with suppress(OSError):
        if content := path.read_bytes().strip():
            return hashlib.blake2s(content, digest_size=8, person=b"rfid-gw").hexdigest()
    return None


def _created(path: Path) -> str | None:
    """No copy keeps a file's time of birth. An inode number may be reused, or not last."""
    statx = getattr(ctypes.CDLL(None), "statx", None)
    result = ctypes.create_string_buffer(_STATX_BYTES)
    if statx is None or statx(_AT_FDCWD, os.fsencode(path), 0, _STATX_BTIME, result):
        return None
    known = ctypes.c_uint32.from_buffer(result).value & _STATX_BTIME
    return result.raw[_BTIME].hex() if known else None
