"""Has the kernel refuse any further open of a terminal, unless by root (TIOCEXCL).

The kernel forgets that at a serial port's last close. A pseudo-terminal keeps it for as long as
its other end is open, so a kill would shut us out for good. There, a small process stands by that
lifts it once we are gone.
"""

import fcntl
import os
import subprocess
import sys
import termios
import threading
from contextlib import suppress

_PSEUDO_TERMINAL_MAJORS = range(136, 144)
# After a crash, systemd sends SIGTERM to what is left of the service.
_STAND_BY = f"""
import fcntl, os, signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)
os.read(0, 1)
fcntl.ioctl(1, {termios.TIOCNXCL})
"""


class Exclusive:
    """Where it cannot be had, the port is still used, under its lock alone."""

    def __init__(self, descriptor: int) -> None:
        """This blocks."""
        self._descriptor = descriptor
        self._stand_by: subprocess.Popen[bytes] | None = None
        with suppress(OSError):
            if os.major(os.fstat(descriptor).st_rdev) in _PSEUDO_TERMINAL_MAJORS:
                self._stand_by = subprocess.Popen(
                    [sys.executable, "-I", "-S", "-c", _STAND_BY],
                    stdin=subprocess.PIPE,
                    stdout=descriptor,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )
            fcntl.ioctl(descriptor, termios.TIOCEXCL)

    def release(self) -> None:
        """Call this before closing the descriptor."""
        with suppress(OSError):
            fcntl.ioctl(self._descriptor, termios.TIOCNXCL)
        if self._stand_by:
            # It shares our lock, and takes a moment to end.
            fcntl.flock(self._descriptor, fcntl.LOCK_UN)
            self._stand_by.kill()
            threading.Thread(target=self._stand_by.communicate, daemon=True).start()
