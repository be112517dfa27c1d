"""Log lines for a bundle: their messages, without debug lines, fields and exceptions' texts.

Fields have commands' ids, in which backends put item numbers, and debug lines have whole frames.
"""

import json
import re
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime

from gateway import logs

UNIT = "rfid-gateway.service"
JOURNALCTL_S = 20

_FIELDS = re.compile(r" [a-z_]+=")
_TRACEBACK = re.compile(
    r'File "[^"\\]*?([\w-]+/[\w-]+\.py)", line (\d+), in ([\w<>]+)|\\n([\w.]+(?:Error|Exception))\b'
)
_DEBUG_ON_CONSOLE = re.compile(r"[\d:.]+ +debug ")


def cleaned(sentence: str) -> str:
    message = _FIELDS.split(sentence, 1)[0]
    _, _, trace = sentence.partition(" exception=")
    steps = [
        kind or f"{file}:{line} {name}" for file, line, name, kind in _TRACEBACK.findall(trace)
    ]
    return logs.printable(f"{message} ({' > '.join(steps)})" if steps else message)


def of_this_process() -> str:
    return "".join(f"{time} {level} {cleaned(text)}\n" for time, level, text in [*logs.RECENT])


def of_journald() -> str:
    """Unlike the service's memory, this goes back beyond a crash. Empty if there is none."""
    command = ["journalctl", "--unit", UNIT, "--priority", "info", "--output", "json", "--all"]
    command += ["--lines", str(logs.RECENT_LINES), "--no-pager", "--quiet"]
    try:
        done = subprocess.run(command, capture_output=True, timeout=JOURNALCTL_S, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return "".join(_entries(done.stdout.splitlines()))


def _entries(lines: list[bytes]) -> Iterator[str]:
    for line in lines:
        with suppress(ValueError, LookupError, TypeError):
            entry = json.loads(line)
            time = datetime.fromtimestamp(int(entry["__REALTIME_TIMESTAMP"]) / 1e6, UTC)
            if text := _sentence(entry["MESSAGE"]):
                yield f"{time:%Y-%m-%dT%H:%M:%S}Z {cleaned(text)}\n"


def _sentence(message: str) -> str | None:
    """With another `log.format` than journald's, debug lines have no priority of their own."""
    if not str.startswith(message, "{"):
        return None if _DEBUG_ON_CONSOLE.match(message) else message
    record = json.loads(message)
    return None if record["level"] == "debug" else logs.sentence(record)
