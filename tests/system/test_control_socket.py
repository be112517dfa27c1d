"""Who may use the control socket, what it takes, and how the command line finds it."""

import os
import socket
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from gateway.control.server import MAX_CLIENTS
from gateway.control.wire import MAX_REQUEST_BYTES
from tests.support.command_line import connect, run, status_of
from tests.support.ledger import check_ledger
from tests.support.readers import Traffic
from tests.support.waiting import TIMEOUT_S, wait_until

NOBODY = 65534


def test_a_stale_file_and_a_long_path_are_no_obstacle(gateway, readers):
    gateway.state_dir = gateway.folder / ("long" * 50) / "state"
    gateway.configure(gateway={"state_dir": str(gateway.state_dir)})
    path = gateway.state_dir / "control.sock"
    path.parent.mkdir(parents=True)
    path.write_text("from a backup")
    gate = readers.add("gate")
    gateway.start()
    wait_until(lambda: status_of(gateway)["ready"], "the gateway")
    assert stat.filemode(path.stat().st_mode) == "srw-------"

    gateway.kill()
    wait_until(lambda: not gate.links, "the reader to be free")
    assert path.is_socket()
    assert status_of(gateway)["running"] is False
    assert "LR1002" in run(gateway, "reader info gate").stdout

    gateway.start()
    wait_until(lambda: status_of(gateway)["ready"], "the gateway")
    assert (gateway.stop(), path.exists()) == (0, False)


def test_without_its_socket_the_gateway_reads_on_and_its_ports_are_left_alone(
    gateway, readers, subscriber, monkeypatch
):
    monkeypatch.setattr("gateway.control.client.START_S", 0)
    (gateway.state_dir / "control.sock").mkdir(parents=True)
    readers.add("gate")
    gateway.start()
    gateway.wait_until_ready()
    subscriber.wait_for_problem("the command line cannot reach this gateway")
    assert "does not listen" in run(gateway, "reader info gate", status=1).stderr
    assert (readers.wires["gate"].accepted, readers.wires["gate"].refused) == (1, 0)
    (gateway.state_dir / "control.sock").rmdir()
    wait_until(lambda: status_of(gateway)["ready"], "the socket")


def test_bad_requests_and_idle_clients_are_refused_and_cost_no_read(
    gateway, readers, subscriber, cleanup
):
    gate = readers.add("gate")
    gateway.start()
    wait_until(lambda: status_of(gateway)["ready"], "the gateway")
    refusals = {
        b"GET / HTTP/1.1\r\n": "does not understand",
        b"\xff\n": "does not understand",
        b'{"type": "Unknown"}\n': "does not understand",
        b'{"type": "Runs", "table": {"a": ' + b"[" * 100_000 + b"\n": "does not understand",
        b'{"type": "Look", "reader": "nobody"}\n': "cannot use this table",
        b'{"type": "Borrow", "port": "COM3"}\n': "neither tcp://",
        b"x" * (MAX_REQUEST_BYTES + 1): "a request may have",
    }
    with Traffic(gate) as traffic:
        for request, words in refusals.items():
            connection, receive = connect(cleanup, gateway)
            assert receive()["result"]["version"]
            connection.sendall(request)
            assert words in receive()["error"]
        idle = [connect(cleanup, gateway) for _ in range(MAX_CLIENTS)]
        assert all(receive()["result"] for _, receive in idle)
        assert f"{MAX_CLIENTS} commands already" in run(gateway, "status", status=1).stdout
        for connection, _ in idle:
            connection.shutdown(socket.SHUT_RDWR)
        wait_until(lambda: status_of(gateway)["ready"], "a free place")
    check_ledger(subscriber, "gate", traffic.tag_ids)
    assert "Traceback" not in gateway.output


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
def test_another_user_is_refused_even_where_the_files_would_allow_it(gateway, cleanup):
    gateway.state_dir = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    gateway.configure(gateway={"state_dir": str(gateway.state_dir)})
    gateway.start()
    cleanup.callback(gateway.kill)
    wait_until(lambda: status_of(gateway)["running"], "the gateway")
    for path in (gateway.state_dir, gateway.state_dir / "control.sock"):
        path.chmod(0o777)
    script = (
        f"import os, socket; s = socket.socket(socket.AF_UNIX); os.setuid({NOBODY}); "
        f"s.connect('{gateway.state_dir}/control.sock'); print(s.recv(1000))"
    )
    heard = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=TIMEOUT_S)
    assert ("own user and root only" in heard, "version" in heard) == (True, False)


def test_the_installed_gateway_is_found_though_only_systemd_names_its_folder(
    gateway, readers, monkeypatch, tmp_path
):
    monkeypatch.setattr("gateway.cli.running.INSTALLED_STATE_DIR", gateway.state_dir)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    gateway.configure(gateway={"state_dir": None})
    gateway.environment["STATE_DIRECTORY"] = str(gateway.state_dir)
    gateway.start()
    wait_until(lambda: status_of(gateway)["ready"], "the gateway")
    gateway.folder = tmp_path
    gateway.write_config()
    assert status_of(gateway)["running"] is False, "another configuration is another gateway"
