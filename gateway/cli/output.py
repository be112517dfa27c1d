"""The file that `--out` names."""

import os
from pathlib import Path
from typing import BinaryIO

import click


def check_replaceable(path: Path, kind: str, start: bytes) -> None:
    """Only an empty file is, or one that begins like ours. Raises OSError too."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(start)) not in (b"", start):
                raise click.ClickException(f"{path} is there and is no {kind}; name another file")


def create(path: Path) -> BinaryIO:
    """For its owner alone, who under sudo is the one that called it."""
    existed = os.path.lexists(path)
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
    caller = os.environ.get("SUDO_UID", ""), os.environ.get("SUDO_GID", "")
    if not existed and os.geteuid() == 0 and all(map(str.isdecimal, caller)):
        os.fchown(descriptor, *map(int, caller))
    return os.fdopen(descriptor, "wb")
