"""Whether a folder will outlast a reboot."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

MOUNTS = Path("/proc/self/mountinfo")
_IN_RAM = ("tmpfs", "ramfs", "devtmpfs", "rootfs")


class _Mount(NamedTuple):
    point: Path
    kind: str
    source: str
    options: str

    @property
    def in_ram(self) -> bool:
        return self.kind in _IN_RAM or bool(re.fullmatch(r"/dev/z?ram\d+", self.source))


def why_volatile(folder: Path) -> str | None:
    """A sentence for people, unless the folder is on a disk. It need not exist yet."""
    place = None
    with suppress(OSError):
        place = _place_in_ram(Path(os.path.realpath(folder)), _mounts())
    return place and (
        f"the journal in {folder} is {place}, so a reboot loses every event that waits; "
        "set `gateway.state_dir` to a folder on a disk"
    )


def _place_in_ram(folder: Path, mounts: list[_Mount]) -> str | None:
    if (mount := _mount_of(folder, mounts)) is None:
        return None
    if mount.in_ram:
        return f"in RAM ({mount.kind if mount.kind in _IN_RAM else mount.source})"
    if mount.kind == "overlay" and _writes_to_ram(mount, mounts):
        return "under an overlay that writes to RAM"
    return None


def _writes_to_ram(overlay: _Mount, mounts: list[_Mount]) -> bool:
    if not (named := re.search("(?:^|,)upperdir=([^,]+)", overlay.options)):
        return False
    upper = Path(_unescaped(named[1]))
    below = _mount_of(upper, mounts)
    if below and (below.in_ram or (below.kind != "overlay" and os.access(upper, os.F_OK))):
        return below.in_ram
    # The upper folder is out of sight, as in a container or after an initramfs. An overlay has its
    # size, and no disk of today is smaller than the memory beside it.
    size = os.statvfs(overlay.point)
    return size.f_blocks * size.f_frsize <= os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _mount_of(path: Path, mounts: list[_Mount]) -> _Mount | None:
    """Of two on one folder, the later hides the earlier."""
    above = (mount for mount in reversed(mounts) if path.is_relative_to(mount.point))
    return max(above, key=lambda mount: len(mount.point.parts), default=None)


def _mounts() -> list[_Mount]:
    mounts = []
    for line in os.fsdecode(MOUNTS.read_bytes()).split("\n")[:-1]:
        head, _, tail = line.partition(" - ")
        mounts.append(_Mount(Path(_unescaped(head.split(" ")[4])), *tail.split(" ", 2)))
    return mounts


def _unescaped(text: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), text)
