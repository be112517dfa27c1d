"""`python -m gateway` as a fork of a process that has its libraries loaded already.

The suite starts hundreds of gateways, and importing would take most of their time. Each is still a
process of its own. One with another command or environment gets a new interpreter.
"""

import atexit
import multiprocessing
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from signal import SIGKILL

COMMAND = [sys.executable, "-m", "gateway"]

_CONTEXT = multiprocessing.get_context("forkserver")
# None of these keeps a time, a random number or a thread from its import.
_CONTEXT.set_forkserver_preload(
    [
        *("gateway.cli.run", "gateway.cli.collect", "gateway.settings", "gateway.events"),
        *("structlog", "paho.mqtt.client", "sqlite3", "wsgiref.simple_server", __name__),
    ]
)


def can_fork(command, env):
    if command[:3] != COMMAND or env is None:
        return False
    own = {name: value for name, value in env.items() if os.environ.get(name) != value}
    return own.items() <= {("PYTHONPATH", str(Path(__file__).parents[2]))}


class Fork:
    """As much of `subprocess.Popen` as `Process` uses."""

    def __init__(self, command, *, env, cwd="."):
        self._command = [str(word) for word in command]
        self._lock = threading.Lock()  # The exit status can be fetched only once.
        ours, theirs = _CONTEXT.Pipe(duplex=False)
        with ours, theirs:
            arguments = self._command[3:], env, Path(cwd).absolute(), theirs
            self._process = _CONTEXT.Process(target=_run, args=arguments)
            self._process.start()
            self.stdout = os.fdopen(os.dup(ours.fileno()), errors="replace")
        self.pid = self._process.pid

    def poll(self):
        with self._lock:
            return self._process.exitcode

    def wait(self, timeout_s):
        multiprocessing.connection.wait([self._process.sentinel], timeout_s)
        if (status := self.poll()) is None:
            raise subprocess.TimeoutExpired(self._command, timeout_s)
        return status

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(SIGKILL)


def _run(arguments, env, cwd, output):
    from gateway.cli import main

    with output:
        for number in (1, 2):
            os.dup2(output.fileno(), number)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    try:
        main(arguments, prog_name="rfid-gateway")
    finally:
        atexit._run_exitfuncs()  # They write the end of the log, and multiprocessing skips them.
