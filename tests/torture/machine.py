"""The gateway's disk and wall clock, through shim.c. No other process notices."""

import ctypes
import mmap
import subprocess
from pathlib import Path


class Switches(ctypes.Structure):
    _fields_ = [
        (name, ctypes.c_int64) for name in ("sync_ms", "slowed_syncs", "no_room", "clock_offset_s")
    ]


def preload_shim(gateway):
    """Returns the switches, which hold through the gateway's restarts."""
    library, shared = gateway.folder / "shim.so", gateway.folder / "switches"
    source = Path(__file__).with_name("shim.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    shared.write_bytes(bytes(ctypes.sizeof(Switches)))
    gateway.environment |= {"LD_PRELOAD": str(library), "TORTURE_SWITCHES": str(shared)}
    with shared.open("r+b") as file:
        return Switches.from_buffer(mmap.mmap(file.fileno(), 0))
