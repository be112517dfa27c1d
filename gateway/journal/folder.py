"""The state folder: one gateway's alone, and with only so much room."""

import fcntl
import os
from pathlib import Path

from gateway.journal.database import sync
from gateway.journal.errors import JournalError

SET_ASIDE_NAME = "set-aside.jsonl"
MAX_LOG_BYTES = 4 << 20
# Deleting needs room too, so the journal leaves some of the disk alone.
MAX_RESERVE_BYTES = 16 << 20


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock: int | None = None

    def claim(self) -> None:
        """The lock ends with the process, however that ends."""
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._lock = os.open(self.path, os.O_RDONLY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise JournalError(
                "another gateway is using this folder; stop it, or set another `state_dir`"
            ) from None

    def claimed(self) -> bool:
        """Whether a gateway is using the folder, as far as we may look."""
        try:
            descriptor = os.open(self.path, os.O_RDONLY)
        except OSError:
            return False
        try:
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        finally:
            os.close(descriptor)
        return False

    def release(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def reserve_bytes(self) -> int:
        disk = os.statvfs(self.path)
        return min(MAX_RESERVE_BYTES, disk.f_blocks * disk.f_frsize // 4)

    def free_bytes(self) -> int:
        disk = os.statvfs(self.path)
        return disk.f_bavail * disk.f_frsize

    def set_aside(self, payload: bytes) -> None:
        path = self.path / SET_ASIDE_NAME
        with path.open("ab") as file:
            size = file.tell()
            try:
                file.write(payload + b"\n")
                file.flush()
            except OSError:
                os.truncate(path, size)
                raise
        sync(path)
        sync(self.path)

    def set_aside_bytes(self) -> int:
        try:
            return (self.path / SET_ASIDE_NAME).stat().st_size
        except FileNotFoundError:
            return 0
