"""`rfid-gateway demo`, with its own broker and the real gateway."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
from click.testing import CliRunner

from gateway.cli import main


@contextmanager
def demo(folder, arguments, **environment):
    """Yields the process, and checks that it ends well and leaves nothing behind."""
    with subprocess.Popen(
        [Path(sys.executable).with_name("rfid-gateway"), "demo", *arguments.split()],
        env=os.environ | {"TMPDIR": str(folder)} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
            # The gateway shares stderr, so this returns only when both processes have ended.
            _, errors = process.communicate(timeout=60)
        finally:
            process.terminate()
    assert process.returncode == 0, errors
    assert "Traceback" not in errors
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize(
    ("stop", "type_"), [(signal.SIGINT, "departed"), (signal.SIGTERM, "arrived")]
)
def test_books_come_and_go_on_all_makes_although_the_ports_are_taken(tmp_path, stop, type_):
    wanted = {(reader, type_) for reader in ("gate", "exit", "desk", "shelf")}
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with demo(tmp_path, f"--mqtt-port {port} --http-port {port}") as process:
            shown = set()
            assert process.stdout.readline().startswith("TIME")
            while not shown >= wanted:
                line = process.stdout.readline()
                row = re.search(r"(\w+) +\d+ +(\w+) +(item \d{9}|patron card)", line)
                assert row, line or process.stderr.read()
                shown.add(row.groups()[:2])
                assert row[1] != "exit" or "garden door" in line
            addresses = process.stderr.readline() + process.stderr.readline()
            url = re.search(r"http://\S+", addresses)[0]
            with build_opener(ProxyHandler({})).open(f"{url}/healthz") as response:
                assert response.status == 200
            os.killpg(process.pid, stop)


def test_json_stops_at_the_count_and_ignores_a_real_gateways_settings(tmp_path):
    arguments = "--json --count 3 --mqtt-port 0 --http-port 0"
    with demo(tmp_path, arguments, RFID_GATEWAY_GATEWAY__ID="real") as process:
        events = [json.loads(line) for line in process.stdout]
    assert [(event["gateway"], "library" in event) for event in events] == [("demo", True)] * 3


def test_a_missing_broker_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "amqtt", None)
    result = CliRunner().invoke(main, ["demo"])
    assert result.exit_code == 1
    assert "'demo' extra" in result.output
