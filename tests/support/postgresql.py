"""A PostgreSQL server on a loopback port, with its data in a folder of its own."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psycopg

from tests.support.ports import HOST, free_port
from tests.support.process import Process

PASSWORD = "s3cr3t"


def _program(name):
    """Debian keeps them off the PATH."""
    found = [shutil.which(name), *sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))]
    assert any(found), "PostgreSQL is not installed; `make test` installs it"
    return next(filter(None, reversed(found)))


class Postgresql(Process):
    def __init__(self):
        super().__init__("postgres")
        self.port = free_port()
        self.url = f"postgresql://rfid:{PASSWORD}@{HOST}:{self.port}/postgres"
        # It refuses to run as root, and another user cannot enter pytest's folders.
        self._options = {"user": "nobody", "cwd": "/"} if os.geteuid() == 0 else {}

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="rfid-postgresql-"))
        if self._options:
            shutil.chown(self._folder, self._options["user"])
        (password := self._folder / "password").write_text(PASSWORD)
        password.chmod(0o644)
        options = ["--no-sync", "--no-locale", "-EUTF8", "-Urfid", "-Ascram-sha-256"]
        command = [_program("initdb"), *options, "--pwfile", password, self._folder / "data"]
        subprocess.run(command, check=True, capture_output=True, **self._options)
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)

    def start(self):
        options = ["-D", self._folder / "data", "-h", HOST, "-p", str(self.port), "-k", ""]
        self.spawn([_program("postgres"), *options], **self._options)
        self.wait_until(self._answers, "PostgreSQL to answer")

    def crash(self):
        if self.running:
            self.signal(signal.SIGQUIT)
            self.wait()

    def _answers(self):
        with suppress(psycopg.OperationalError), psycopg.connect(self.url):
            return True
        return False
