"""Notices damage in the write-ahead log, which SQLite takes for the log's end without a word.

Layout: https://www.sqlite.org/fileformat2.html#walformat
"""

import ctypes
import errno
import struct
from pathlib import Path

from gateway.journal.errors import DamageError

_HEADER = struct.Struct(">4I8s2I")  # Magic, version, page size, checkpoints, salt, checksum.
_FRAME = struct.Struct(">2I8s2I")  # Page, size of the database if a commit ends, salt, checksum.
_KEEP_SIZE = 1  # fallocate(2)


def log_of(database: Path) -> Path:
    return database.with_name(f"{database.name}-wal")


def reserve(log: Path, size: int) -> None:
    """Gives a log that was cut short its blocks back. Without any, a full disk takes no commit."""
    if fallocate := getattr(ctypes.CDLL(None), "fallocate64", None):
        with log.open("ab") as file:
            fallocate(file.fileno(), _KEEP_SIZE, ctypes.c_int64(0), ctypes.c_int64(size))


def has_frames(log: Path) -> bool:
    return log.exists() and log.stat().st_size > _HEADER.size


def check(log: Path) -> None:
    try:
        if has_frames(log):
            _check_frames(log)
    except OSError as error:
        if error.errno != errno.EIO:
            raise
        raise DamageError("its log lies on a bad sector") from error


def _check_frames(log: Path) -> None:
    """A crash can tear the last commit, which nobody was promised. It cannot tear two."""
    with log.open("rb") as file:
        header = file.read(_HEADER.size)
        magic, _, page_bytes, _, salt, *stated = _HEADER.unpack(header)
        words = struct.Struct(">2I" if magic & 1 else "<2I")
        if not magic or (running := _checksum(words, header[:24], 0, 0)) != stated:
            raise DamageError("the header of its log is damaged")
        broken, commits_cut_off = False, 0
        while len(frame := file.read(_FRAME.size + page_bytes)) == _FRAME.size + page_bytes:
            _, ends_commit, its_salt, *stated = _FRAME.unpack_from(frame)
            if not broken:
                running = _checksum(words, frame[:8] + frame[_FRAME.size :], *running)
                broken = its_salt != salt or running != stated
            commits_cut_off += bool(broken and ends_commit and its_salt == salt)
    if commits_cut_off > 1:
        raise DamageError("its log is damaged in the middle")


def _checksum(words: struct.Struct, data: bytes, first: int, second: int) -> list[int]:
    for one, two in words.iter_unpack(data):
        first = (first + one + second) & 0xFFFFFFFF
        second = (second + two + first) & 0xFFFFFFFF
    return [first, second]
