"""A child process that can be started again, and whose output is kept."""

import signal
import subprocess
import threading

from tests.support import forked
from tests.support.waiting import TIMEOUT_S, wait_until


class Process:
    # Only under pytest: benchmarks and the campaign measure whole interpreters.
    may_fork = False

    def __init__(self, name):
        self.name = name
        self.lines = []  # Of all its runs.
        self._child = None
        self._collector = None

    @property
    def output(self):
        return "".join(self.lines)

    @property
    def pid(self):
        return self._child.pid

    @property
    def running(self):
        return self._child is not None and self._child.poll() is None

    def spawn(self, command, **options):
        assert not self.running, f"{self.name} is running already"
        self._child = self._start(command, options)
        self._collector = threading.Thread(target=self._collect, args=[self._child], daemon=True)
        self._collector.start()

    def _start(self, command, options):
        if self.may_fork and forked.can_fork(command, options.get("env")):
            return forked.Fork(command, **options)
        # A pipe, since a log file would count as disk writes and obey a limit on file size.
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            **options,
        )

    def _collect(self, child):
        with child.stdout:
            for line in child.stdout:
                self.lines.append(line)

    def wait_until(self, condition, what, timeout_s=TIMEOUT_S):
        """Like `waiting.wait_until`, but gives up as soon as the process ends."""

        def holds():
            assert self.running, f"{self.name} ended with {self.wait()}:\n{self.output[-2000:]}"
            return condition()

        return wait_until(holds, what, timeout_s)

    def signal(self, number):
        self._child.send_signal(number)

    def wait(self, timeout_s=TIMEOUT_S):
        """The exit status, once all output is in."""
        status = self._child.wait(timeout_s)
        self._collector.join(timeout_s)
        return status

    def stop(self, timeout_s=TIMEOUT_S):
        """SIGTERM. Returns the exit status."""
        self.signal(signal.SIGTERM)
        return self.wait(timeout_s)

    def kill(self):
        """SIGKILL, if it runs. Any thread may call this."""
        if self._child:
            self._child.kill()
            self.wait()
