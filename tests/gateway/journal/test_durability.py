"""Which folders outlast a reboot, by the lines that the kernel has for their mounts."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from gateway.journal import durability

DISK = "/ ext4 /dev/mmcblk0p2 rw"
PI_OVERLAY = "/ overlay overlayroot rw,lowerdir=/media/root-ro,upperdir=/media/root-rw/overlay"
HIDDEN_OVERLAY = "/ overlay overlay rw,lowerdir=/lower,upperdir=/out/of/sight,workdir=/work"


@pytest.mark.parametrize(
    ("mounts", "size_bytes", "words"),
    [
        ([DISK], 0, None),
        ([DISK, "/srv/a tmpfs tmpfs rw"], 0, None),
        ([DISK, r"/srv/a\040b tmpfs tmpfs rw"], 0, "in RAM (tmpfs)"),
        ([DISK, "/srv ext4 /dev/zram1 rw"], 0, "in RAM (/dev/zram1)"),
        ([DISK, "/srv tmpfs tmpfs rw", "/srv ext4 /dev/sda1 rw"], 0, None),
        ([PI_OVERLAY, "/media/root-rw tmpfs tmpfs-root rw"], 1 << 50, "overlay"),
        ([PI_OVERLAY, "/media/root-rw tmpfs tmpfs-root rw", "/srv ext4 /dev/sda1 rw"], 0, None),
        ([HIDDEN_OVERLAY], 1 << 20, "overlay"),
        ([HIDDEN_OVERLAY], 1 << 50, None),
    ],
)
def test_a_folder_in_ram_is_named(tmp_path, monkeypatch, mounts, size_bytes, words):
    lines = ["1 0 0:1 / {} rw shared:1 - {}\n".format(*each.split(" ", 1)) for each in mounts]
    (tmp_path / "mountinfo").write_text("".join(lines))
    monkeypatch.setattr(durability, "MOUNTS", tmp_path / "mountinfo")
    size = SimpleNamespace(f_blocks=size_bytes, f_frsize=1)
    monkeypatch.setattr(durability.os, "statvfs", lambda _: size)
    text = durability.why_volatile(Path("/srv/a b/state"))
    assert words in text if words else text is None


def test_a_link_into_ram_is_followed(tmp_path):
    (tmp_path / "state").symlink_to("/dev/shm/not-there-yet")
    assert "in RAM" in durability.why_volatile(tmp_path / "state")
