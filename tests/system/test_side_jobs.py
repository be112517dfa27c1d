"""Reading and storing go on whatever happens to the page, the metrics or the log."""

import os
import socket
import sys

import pytest

from tests.support.ledger import check_ledger
from tests.support.ports import HOST, is_listening
from tests.support.readers import pass_tags

# No bug is known in these parts, so each is given one. The name server answers when told to.
BROKEN = """
import os, socket, time, waitress.server
from gateway import health, metrics
from gateway.homeassistant import bridge, scans
from gateway.web import recent, server
from gateway.cli import main

def fail(*_):
    raise ZeroDivisionError

def fail_once(server, run=waitress.server.BaseWSGIServer.run):
    waitress.server.BaseWSGIServer.run = run
    fail()

def slowly(*arguments, create=socket.create_server, **options):
    while not os.path.exists("resolved"):
        time.sleep(0.02)
    return create(*arguments, **options)

recent.Recent.add = health.Health.summary = metrics.note_read = fail
scans.Scans.add = bridge.Bridge._serve = fail
waitress.server.BaseWSGIServer.run, socket.create_server = fail_once, slowly
server.SLOW_BIND_S = 0.5
main()
"""


def problems(subscriber):
    return " ".join(text for status in subscriber.statuses()[-1:] for text in status["problems"])


def test_reads_flow_while_the_http_port_is_taken(gateway, readers, subscriber):
    gate = readers.add("gate")
    with socket.create_server((HOST, gateway.http_port)):
        gateway.start(wait=False)
        gateway.wait_until(lambda: "cannot serve HTTP" in problems(subscriber), "the problem")
        check_ledger(subscriber, "gate", pass_tags(gate, 20))
    gateway.wait_until(lambda: is_listening(gateway.http_port), "the page")
    gateway.wait_until_ready()
    gateway.wait_until(lambda: "HTTP" not in problems(subscriber), "the problem to end")
    assert gateway.output.count("cannot serve HTTP") == 1


def test_reads_flow_while_every_side_job_fails(gateway, readers, subscriber):
    gate = readers.add("gate")
    gateway.configure(homeassistant={"max_age_s": 60})
    gateway.command = [sys.executable, "-c", BROKEN]
    gateway.environment["NOTIFY_SOCKET"] = str(gateway.folder / "missing")
    gateway.start(wait=False)
    gateway.wait_for_log("online")
    subscriber.wait_for_problem("the name server does not answer")
    check_ledger(subscriber, "gate", pass_tags(gate, 20))
    (gateway.folder / "resolved").touch()
    jobs = [
        "the live page",
        "a scan",
        "Home Assistant",
        "systemd",
        "the metrics",
        "the HTTP server",
    ]
    gateway.wait_until(lambda: all(job in problems(subscriber) for job in jobs), "each problem")
    gateway.wait_until(lambda: is_listening(gateway.http_port), "the page to come back")
    gateway.wait_until_ready()
    assert gateway.output.count("the live page has failed") == 1
    assert gateway.stop() == 0


@pytest.mark.parametrize("log", ["2>/dev/full", "2>&-", "2>unread"])
def test_reads_flow_without_a_log(gateway, readers, subscriber, cleanup, log):
    os.mkfifo(pipe := gateway.folder / "unread")
    cleanup.callback(os.close, descriptor := os.open(pipe, os.O_RDWR | os.O_NONBLOCK))
    os.write(descriptor, bytes(1 << 20))
    gate = readers.add("gate")
    gateway.command[:0] = ["sh", "-c", f'exec "$@" {log}', "sh"]
    gateway.start()
    check_ledger(subscriber, "gate", pass_tags(gate, 20))
    if "unread" not in log:
        gateway.wait_for_metric("rfid_log_lines_dropped_total")
    assert gateway.stop() == 0
