"""The service's WSGI application, with parts that are built but not started."""

import io
import json
from dataclasses import replace
from time import monotonic
from types import SimpleNamespace

import pytest

from adapters.simulators.wire import Background
from gateway.health import Health
from gateway.journal import Journal, Stored
from gateway.mqtt.publisher import Publisher
from gateway.mqtt.topics import Topics
from gateway.readers.status import ReaderState
from gateway.readers.supervisor import Reader, Supervisor
from gateway.settings import ReaderConfig, load
from gateway.settings.tables import HttpSettings
from gateway.web.live import LivePage
from gateway.web.recent import Recent
from gateway.web.routes import Routes


class Site:
    def __init__(self, folder):
        (path := folder / "gateway.toml").touch()
        self._folder = folder
        self._settings = load(path)
        self._recent = Recent()

    async def build(self):
        journal = self.journal = Journal(self._folder, 1 << 20, print)
        publisher = Publisher(Topics("rfid", "pi"), journal)
        self._supervisor = Supervisor("pi", journal, print)
        health = Health(journal, publisher, self._supervisor)
        self.application = Routes(health, LivePage(health, self._recent, lambda: self._settings))

    def set_token(self, token):
        self._settings = replace(self._settings, http=HttpSettings(token=token))

    def add_unready_reader(self, name, why):
        settings = ReaderConfig(model="scemtec", mode="host")
        state = ReaderState(name, settings, lambda *_: None)
        state.set_online()
        state.set_problem("mode", why, unready=True)
        self._supervisor.readers[name] = Reader(name, settings, None, state, None)

    def add(self, type_, **fields):
        times = dict.fromkeys(("time", "received"), "2026-03-02T09:52:07.123Z")
        event = {"id": "1", "type": type_, **times, "gateway": "pi", "reader": "gate", **fields}
        self._recent.add("gate", [Stored(0, type_, json.dumps(event).encode(), monotonic())])

    def ask(self, path, *, form=None, **keys):
        """A browser on the gateway itself, unless `keys` say otherwise. No socket is used."""
        request = {
            "REQUEST_METHOD": "GET" if form is None else "POST",
            "PATH_INFO": path,
            "REMOTE_ADDR": "127.0.0.1",
            "SERVER_PORT": "9464",
            "SERVER_PROTOCOL": "HTTP/1.1",
            "HTTP_HOST": "127.0.0.1:9464",
            "wsgi.input": io.BytesIO(form or b""),
        }
        answer = SimpleNamespace()

        def start(status, headers):
            answer.status, answer.headers = int(status[:3]), dict(headers)

        answer.text = b"".join(self.application(request | keys, start)).decode()
        return answer


@pytest.fixture
def site(cleanup, tmp_path):
    site = Site(tmp_path)
    cleanup.enter_context(Background()).run(site.build())
    return site
