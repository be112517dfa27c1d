"""`rfid-gateway demo`, with its own broker and the real gateway."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from urllib.request import ProxyHandler, build_opener

import pytest
from click.testing import CliRunner

from gateway.cli import main

IN_A_HURRY = """
from gateway.cli import main
from gateway.demo import story
story.PAUSE_S, story.scenes.STEP_S = 0, 0.3
main()
"""


@contextmanager
def demo(folder, arguments, **environment):
    """Yields the process, and checks that it ends well and leaves nothing behind."""
    with subprocess.Popen(
        [sys.executable, "-c", IN_A_HURRY, "demo", *arguments.split()],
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


def test_a_librarys_day_is_shown_although_the_ports_are_taken(tmp_path):
    wanted = {
        r"shelf .* arrived +item 300000012",
        r"desk .* read +item 3000047\d\d",
        r"door .* passage +item 3000047\d\d +went out",
        r'gate .* gate_alarm +item 300000012 "Moby-Dick" +main entrance',
        r"gate .* visitors +\d in, [12] out",
    }
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with demo(tmp_path, f"--mqtt-port {port} --http-port {port}") as process:
            assert process.stdout.readline().startswith("TIME")
            while wanted:
                line = process.stdout.readline() or pytest.fail(process.stderr.read())
                assert not re.search(r"gate .*item 3000047", line)
                wanted = {pattern for pattern in wanted if not re.search(pattern, line)}
            told = ""
            while not ("carried out. The gate stays silent" in told and "gate sounds" in told):
                told += process.stderr.readline() or pytest.fail(told)
            url = re.search(r"http://\S+/desk", told)[0]
            with build_opener(ProxyHandler({})).open(f"{url}.json") as response:
                assert b"Moby-Dick" in response.read()
            os.killpg(process.pid, signal.SIGINT)


def test_json_stops_at_the_count_and_ignores_a_real_gateways_settings(tmp_path):
    arguments = "--json --count 3 --mqtt-port 0 --http-port 0"
    with demo(tmp_path, arguments, RFID_GATEWAY_GATEWAY__ID="real") as process:
        events = [json.loads(line) for line in process.stdout]
    assert [event["gateway"] for event in events] == ["demo"] * 3


def test_it_ends_in_good_order_while_the_gateway_is_still_starting(tmp_path):
    with demo(tmp_path, "--mqtt-port 0 --http-port 0") as process:
        assert process.stderr.readline().startswith("Broker")
        os.killpg(process.pid, signal.SIGTERM)


def test_a_missing_broker_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "amqtt", None)
    result = CliRunner().invoke(main, ["demo"])
    assert result.exit_code == 1
    assert "'demo' extra" in result.output
