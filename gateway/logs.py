"""Log lines for a terminal, for journald, or as JSON. One record is always one line."""

import json
import logging
import os
import sys
import time
import traceback
from collections import deque
from collections.abc import MutableMapping
from typing import Any

import structlog

from gateway import clock, stderr

# journald reads a leading <N> as the syslog priority.
_PRIORITIES = {"debug": 7, "info": 6, "warning": 4, "error": 3, "critical": 2}
_COLOURS = {"warning": "33", "error": "31", "critical": "31"}

Record = MutableMapping[str, Any]

RECENT_LINES = 1000
MAX_RECENT_CHARS = 8000
# For `support`: the time, level and text of the last lines above the debug level.
RECENT: deque[tuple[str, str, str]] = deque(maxlen=RECENT_LINES)


class Trouble:
    """A fault that lasts. It is logged when it starts, changes and ends, not on every retry."""

    def __init__(self, ended: str, **context: str) -> None:
        self.text: str | None = None
        self._ended = ended
        self._context = context

    def report(self, text: str | None) -> bool:
        """With None, say that it is over. Returns whether that is news."""
        if text == self.text:
            return False
        self.text = text
        log = structlog.get_logger(**self._context)
        if text:
            log.warning(text)
        else:
            log.info(self._ended)
        return True


def configure(level: str, style: str) -> None:
    if style == "auto":
        style = "console" if sys.stderr.isatty() else "journald" if _to_journald() else "json"
    render = {"console": _for_terminal, "journald": _for_journald, "json": _as_json}[style]
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", key="time"),
            structlog.processors.format_exc_info,
            _remember,
            render,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
    stderr.QUEUE.render = lambda text: render(
        None, "", {"event": text, "level": "warning", "time": clock.date(time.monotonic())}
    )
    logging.basicConfig(level=logging.ERROR, handlers=[_FromLibraries()], force=True)


class _FromLibraries(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        trace = record.exc_info and "".join(traceback.format_exception(*record.exc_info))
        details = {"exception": trace} if trace else {}
        structlog.get_logger().error(record.getMessage(), library=record.name, **details)


def _remember(_logger: object, _method: str, record: Record) -> Record:
    if record["level"] != "debug":
        RECENT.append((record["time"], record["level"], sentence(dict(record))[:MAX_RECENT_CHARS]))
    return record


def _to_journald() -> bool:
    stream = os.fstat(sys.stderr.fileno())
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


def _as_json(_logger: object, _method: str, record: Record) -> str:
    return json.dumps(record, default=str)


def _for_journald(_logger: object, _method: str, record: Record) -> str:
    del record["time"]
    return f"<{_PRIORITIES[record.pop('level')]}>{sentence(record)}"


def _for_terminal(_logger: object, _method: str, record: Record) -> str:
    date, level = record.pop("time"), record.pop("level")
    label = f"{level:<7}"
    if level in _COLOURS and sys.stderr.isatty() and not os.environ.get("NO_COLOR"):
        label = f"\x1b[{_COLOURS[level]}m{label}\x1b[0m"
    return f"{date[11:23]}  {label}  {sentence(record)}"


def sentence(record: Record) -> str:
    subject = f"{record.pop('reader')}: " if "reader" in record else ""
    text = " ".join([f"{subject}{record.pop('event')}", *(f"{k}={v}" for k, v in record.items())])
    return printable(text)


def printable(text: str) -> str:
    """With escapes in place of what would break a line or steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
