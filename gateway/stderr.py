"""Standard error for a service: writing to it never waits and never fails.

Lines wait in memory for a thread of their own. What finds no room there, or is refused by the
system, is counted, and told once the log takes lines again.
"""

import atexit
import io
import os
import select
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

MAX_WAITING_BYTES = 1 << 20
RETRY_S = 1
# At the exit, a write that has lasted this long is taken to hang.
PATIENCE_S = 1

_DESCRIPTOR = 2


class Queue(io.RawIOBase):
    def __init__(self) -> None:
        self.dropped_lines = 0
        # Makes a line of the log from a warning.
        self.render: Callable[[str], str] = str
        self._told_lines = 0
        # With what is being written.
        self._waiting = bytearray()
        self._busy_since = 0.0
        self._mid_line = False
        self._changed = threading.Condition()

    def install(self) -> None:
        """For the rest of the process, so that warnings and a crash's traceback come here too."""
        if sys.stderr is not sys.__stderr__:
            return  # Whoever has replaced it wants the lines.
        # A closed standard descriptor would go to the next socket, and the log with it.
        while (spare := os.open(os.devnull, os.O_RDONLY)) <= _DESCRIPTOR:
            pass
        os.close(spare)
        encoding = sys.stderr.encoding if sys.stderr else "utf-8"
        # A service has no output but its log, and a plug-in's `print` must not wait either.
        sys.stdout = sys.stderr = io.TextIOWrapper(
            self, encoding, "backslashreplace", line_buffering=True
        )
        threading.Thread(target=self._run, name="log", daemon=True).start()
        atexit.register(self.drain)

    def drain(self) -> None:
        """Wait until all is written, unless the log hangs."""
        with self._changed:
            while self._waiting and time.monotonic() < self._busy_since + PATIENCE_S:
                self._changed.wait(self._busy_since + PATIENCE_S - time.monotonic())

    def write(self, data: Any) -> int:
        if sys.is_finalizing():
            # The thread has ended, perhaps with the lock in its hands.
            with suppress(OSError):
                if select.select([], [_DESCRIPTOR], [], 0)[1]:
                    os.write(_DESCRIPTOR, data[: select.PIPE_BUF])
            return len(data)
        with self._changed:
            if len(self._waiting) + len(data) > MAX_WAITING_BYTES:
                self.dropped_lines += bytes(data).count(b"\n")
            else:
                if not self._waiting:
                    self._busy_since = time.monotonic()
                self._waiting += data
                self._changed.notify_all()
        return len(data)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return _DESCRIPTOR

    def isatty(self) -> bool:
        return os.isatty(_DESCRIPTOR)

    def _run(self) -> None:
        while True:
            with self._changed:
                untold = self.dropped_lines > self._told_lines
                self._changed.wait_for(lambda: self._waiting, RETRY_S if untold else None)
                lines, self._busy_since = bytes(self._waiting), time.monotonic()
            if not (refused := self._send(lines)):
                self._tell_dropped()
            with self._changed:
                self.dropped_lines += refused.count(b"\n")
                del self._waiting[: len(lines)]
                self._changed.notify_all()

    def _tell_dropped(self) -> None:
        if count := self.dropped_lines - self._told_lines:
            line = self.render(f"the log could not be written; lines dropped: {count}")
            if not self._send(f"{line}\n".encode()):
                self._told_lines += count

    def _send(self, lines: bytes) -> bytes:
        """Returns what was not written. A line that a full disk has cut short is ended first."""
        if self._mid_line and _write_all(b"\n"):
            return lines
        rest = _write_all(lines)
        written = lines[: len(lines) - len(rest)]
        self._mid_line = bool(rest and written) and not written.endswith(b"\n")
        return rest


def _write_all(data: bytes) -> bytes:
    """Returns what was not written."""
    while data:
        try:
            data = data[os.write(_DESCRIPTOR, data) :]
        except BlockingIOError:  # Another process has made the shared descriptor non-blocking.
            select.select([], [_DESCRIPTOR], [])
        except OSError:
            break
    return data


QUEUE = Queue()
