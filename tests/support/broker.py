"""Mosquitto on a loopback port. Sessions and retained messages outlast `stop`."""

import getpass
import os
import shutil
import signal
import subprocess

from tests.support.ports import HOST, free_port, is_listening
from tests.support.process import Process
from tests.support.waiting import wait_until

# The subscriber's login, which no password file or ACL shuts out.
BACKEND = ("backend", "backend-password")


def program(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    assert path, f"{name} is not installed; `make test` installs it"
    return path


class Broker(Process):
    def __init__(self, folder):
        super().__init__("mosquitto")
        self.folder = folder
        self.port = free_port()
        self.url = f"mqtt://{HOST}:{self.port}"
        folder.mkdir(parents=True, exist_ok=True)
        self.configure()

    def configure(self, *, acl=None, passwords=None, extra=(), factory=False):
        """Replaces the configuration, and restarts the broker if it runs.

        `acl` is the lines of an ACL file. `passwords`, by user, also shuts out anonymous clients.
        `extra` is lines for the end of mosquitto.conf. With `factory`, it has Mosquitto's own
        defaults: it queues 1,000 messages for a client, and saves nothing.
        """
        lines = [
            f"user {getpass.getuser()}",  # Or root would become a user who cannot enter the folder.
            f"listener {self.port} {HOST}",
            f"allow_anonymous {'false' if passwords else 'true'}",
        ]
        if not factory:
            lines += ["persistence true", f"persistence_location {self.folder}/"]
            lines += ["max_queued_messages 0", "set_tcp_nodelay true"]
        if acl is not None:
            lines.append(f"acl_file {self._write_acl(acl)}")
        if passwords:
            lines.append(f"password_file {self._write_passwords(passwords)}")
        self._write("mosquitto.conf", [*lines, *extra])
        if self.running:
            self.restart()

    def start(self):
        self.spawn([program("mosquitto"), "-c", self.folder / "mosquitto.conf"])
        self.wait_until(lambda: is_listening(self.port), "the broker to listen")

    def stop(self):
        """Mosquitto overlooks a SIGTERM that comes just as it begins to listen."""
        wait_until(lambda: self.signal(signal.SIGTERM) or not self.running, "the broker to end")
        return self.wait()

    def restart(self):
        self.stop()
        self.start()

    def change_acl(self, acl):
        """Replaces the ACL given to `configure`, and keeps the connections."""
        self._write_acl(acl)
        self.signal(signal.SIGHUP)

    def _write_acl(self, acl):
        return self._write("acl", [*acl, f"user {BACKEND[0]}", "topic readwrite #"])

    def _write_passwords(self, passwords):
        path = self._write("passwords", map(":".join, [BACKEND, *passwords.items()]))
        subprocess.run([program("mosquitto_passwd"), "-U", path], check=True, capture_output=True)
        return path

    def _write(self, name, lines):
        path = self.folder / name
        path.write_text("".join(f"{line}\n" for line in lines))
        return path
