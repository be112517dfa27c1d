"""Prometheus on a loopback port with the files of deploy/prometheus, and its promtool."""

import json
import shutil
import subprocess
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlencode

import yaml

from tests.support.gateway import CHECKOUT
from tests.support.ports import HOST, free_port, is_listening
from tests.support.process import Process
from tests.support.waiting import TIMEOUT_S

FILES = CHECKOUT / "deploy/prometheus"


def promtool(*arguments, given=""):
    done = subprocess.run(
        ["promtool", *arguments], input=given, capture_output=True, text=True, cwd=FILES
    )
    assert done.returncode == 0, done.stdout + done.stderr


class Prometheus(Process):
    """Only the intervals and the target's port differ from what is shipped."""

    def __init__(self, folder, target_port):
        super().__init__("prometheus")
        self.port = free_port()
        self._folder = shutil.copytree(FILES, folder)
        config = yaml.safe_load((folder / "prometheus.yml").read_text())
        config["global"] = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        [target] = yaml.safe_load((folder / "gateways.yml").read_text())
        target["targets"] = [f"{HOST}:{target_port}"]
        (folder / "gateways.yml").write_text(yaml.safe_dump([target]))

    def start(self):
        self.spawn(
            [
                "prometheus",
                f"--config.file={self._folder}/prometheus.yml",
                f"--storage.tsdb.path={self._folder}/data",
                f"--web.listen-address={HOST}:{self.port}",
                "--scrape.discovery-reload-interval=100ms",
            ]
        )

    def wait_until_ready(self):
        self.wait_until(
            lambda: is_listening(self.port) and self._get("/-/ready")[0] == 200, "Prometheus"
        )

    def ask(self, route, **parameters):
        status, body = self._get(f"/api/v1/{route}?{urlencode(parameters)}")
        assert status == 200, f"{parameters}: {body}"
        return json.loads(body)["data"]

    def values(self, query):
        """The numbers that a query gives now. NaN is no data: a graph shows nothing for it."""
        texts = [series["value"][1] for series in self.ask("query", query=query)["result"]]
        return [float(text) for text in texts if text != "NaN"]

    def _get(self, path):
        with closing(HTTPConnection(HOST, self.port, timeout=TIMEOUT_S)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read()
