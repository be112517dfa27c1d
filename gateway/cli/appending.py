"""Adds readers to a configuration file, and leaves all that it has as it is."""

import json
import os
import secrets
import stat
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from adapters.interface.errors import reason
from gateway.journal.database import sync
from gateway.settings.file import decode
from gateway.settings.loader import load
from gateway.settings.mistakes import ConfigError


@contextmanager
def appended(path: Path, text: str, readers: Collection[str]) -> Iterator[None]:
    """Checks the result first, and saves it unless the body fails. Raises ConfigError.

    The file is replaced in one step, so a power cut or a reload finds the old one or the new.
    """
    path = Path(os.path.realpath(path))
    if taken := [name for name in readers if path.exists() and name in _readers(path)]:
        raise ConfigError(f"it has a reader {taken[0]} already; choose another with --name")
    try:
        old = _content(path)
        with _draft(path, _joined(old, text)) as draft:
            _readers(draft)
            yield
            if _content(path) != old:
                raise ConfigError("it was changed meanwhile, so nothing was added")
            draft.replace(path)
        sync(path.parent)
    except OSError as error:
        advice = "; use sudo" if isinstance(error, PermissionError) else ""
        raise ConfigError(f"the file cannot be written: {reason(error)}{advice}") from None


def _readers(path: Path) -> Collection[str]:
    return load(path, files_of=[]).readers


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else b""


def _joined(old: bytes, text: str) -> bytes:
    """In the file's own encoding and line ends."""
    before = decode(old)
    text = text if before.endswith(("\n", "\r")) else "\n" + text if before else text.lstrip()
    text = text.replace("\n", "\r\n") if "\r\n" in before else text
    return (before + text).encode(json.detect_encoding(old), "surrogateescape")


@contextmanager
def _draft(path: Path, content: bytes) -> Iterator[Path]:
    """Beside the file, with its owner and mode: the service must read it, and nobody else."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
    descriptor = os.open(draft, flags, 0o600 if path.exists() else 0o666)
    try:
        with os.fdopen(descriptor, "wb") as file:
            if path.exists():
                before = path.stat()
                os.fchown(descriptor, before.st_uid, before.st_gid)
                os.fchmod(descriptor, stat.S_IMODE(before.st_mode))
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        yield draft
    finally:
        draft.unlink(missing_ok=True)
