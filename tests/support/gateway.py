"""The gateway as an installer sees it: a configuration file, a process, a log and HTTP."""

import json
import os
import signal
import sys
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from tests.support.ports import HOST, free_port, is_listening
from tests.support.process import Process
from tests.support.waiting import TIMEOUT_S

CHECKOUT = Path(__file__).parents[2]


class Gateway(Process):
    """`config`, `command` and `environment` may be changed before any `start`."""

    def __init__(self, folder, broker_url):
        super().__init__(folder.name)
        self.folder = folder
        self.state_dir = folder / "state"
        self.journal = self.state_dir / "journal.db"
        self.http_port = free_port()
        self.command = [sys.executable, "-m", "gateway"]
        self.environment = {"PYTHONPATH": str(CHECKOUT)}
        self.config = {
            "gateway": {"id": "pi", "state_dir": str(self.state_dir)},
            "mqtt": {"url": broker_url},
            "http": {"listen": f"{HOST}:{self.http_port}"},
            "log": {"format": "json"},
            "readers": {},
        }
        folder.mkdir(parents=True, exist_ok=True)

    def configure(self, **tables):
        """Adds keys to tables: `configure(mqtt={"username": "pi"})`."""
        for name, keys in tables.items():
            self.config.setdefault(name, {}).update(keys)

    def write_config(self):
        path = self.folder / "gateway.toml"
        path.write_text("\n".join(_toml(self.config)) + "\n")
        return path

    def start(self, *, wait=True):
        """With `wait`, returns once HTTP is served. Readers and broker may still be away."""
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("RFID_GATEWAY_")}
        self.spawn(
            [*self.command, "run", "--config", self.write_config()],
            cwd=self.folder,
            env=inherited | self.environment,
        )
        if wait:
            self.wait_until(lambda: is_listening(self.http_port), "the gateway to serve HTTP")

    def reload(self, outcome="reloaded the configuration"):
        """Saves the configuration, and waits for the log to tell this outcome once more."""
        before = self.output.count(outcome)
        self.write_config()
        self.signal(signal.SIGHUP)
        self.wait_until(lambda: self.output.count(outcome) > before, outcome)

    def back_up(self):
        """Of a gateway that is not running. Returns the files of its state folder."""
        return {path.name: path.read_bytes() for path in self.state_dir.iterdir() if path.is_file()}

    def restore(self, backup, *, as_image=False):
        """As an image, the journal stays the same file, and nothing shows that it was restored."""
        for path in self.state_dir.glob("*"):
            if path.is_file() and not (as_image and path == self.journal):
                path.unlink()
        self.state_dir.mkdir(exist_ok=True)
        for name, content in backup.items():
            (self.state_dir / name).write_bytes(content)

    def get(self, path):
        """The status code and the text."""
        with closing(HTTPConnection(HOST, self.http_port, timeout=TIMEOUT_S)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def causes(self):
        """Why /readyz says no. Empty if it says yes."""
        status, text = self.get("/readyz")
        answer = json.loads(text)
        assert (status, answer["ready"]) == ((503, False) if answer["causes"] else (200, True))
        return answer["causes"]

    def metric(self, name, **labels):
        """The sum of the samples that have these labels; 0 if there are none."""
        return sum(
            sample.value
            for family in text_string_to_metric_families(self.get("/metrics")[1])
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        )

    def logs(self):
        """The lines of the log that are JSON."""
        entries = []
        for line in self.lines[:]:
            with suppress(ValueError):
                entries.append(json.loads(line))
        return entries

    def wait_until_ready(self):
        self.wait_until(lambda: not self.causes(), lambda: f"readiness: {self.causes()}")

    def wait_for_cause(self, words):
        """The first cause of /readyz that has these words."""
        return self.wait_until(
            lambda: next((cause for cause in self.causes() if words in cause), None),
            lambda: f"{words!r} in {self.causes()}",
        )

    def wait_for_metric(self, name, *, equals=None, at_least=1, **labels):
        def reached():
            value = self.metric(name, **labels)
            return value >= at_least if equals is None else value == equals

        self.wait_until(reached, lambda: f"{name} {labels}, which is {self.metric(name, **labels)}")

    def wait_for_log(self, words):
        self.wait_until(lambda: words in self.output, f"{words!r} in the log")


def _toml(table, path=()):
    """Strings, numbers, booleans and lists are written in TOML as in JSON. None is left out."""
    if path:
        yield f"[{'.'.join(path)}]"
    for key, value in table.items():
        if value is not None and not isinstance(value, dict):
            yield f"{key} = {json.dumps(value, ensure_ascii=False)}"
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _toml(value, (*path, key))
