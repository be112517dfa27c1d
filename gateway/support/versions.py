"""What the gateway runs on."""

import platform
import sqlite3
from contextlib import suppress
from importlib.metadata import distributions
from pathlib import Path

from adapters.registry import BUILT_IN, FAILED_PLUGINS, MODELS
from gateway import __version__

_BOARD = Path("/proc/device-tree/model")


def describe(running: str | None) -> str:
    """`running` is the version of the service, which may be older than this command."""
    facts = {
        "rfid-gateway": __version__,
        "running service": running or "none",
        "Python": platform.python_version(),
        "SQLite": sqlite3.sqlite_version,
        "kernel": f"{platform.release()} {platform.machine()}",
    }
    with suppress(OSError, KeyError):
        facts["system"] = platform.freedesktop_os_release()["PRETTY_NAME"]
    with suppress(OSError):
        facts["board"] = _BOARD.read_text(errors="replace").rstrip("\0")
    facts["plug-ins"] = ", ".join(sorted(MODELS.keys() - BUILT_IN)) or "none"
    facts["failed plug-ins"] = ", ".join(FAILED_PLUGINS) or "none"
    packages = sorted({f"{each.name} {each.version}" for each in distributions()}, key=str.lower)
    return "\n".join([*(f"{name}: {text}" for name, text in facts.items()), "", *packages, ""])
