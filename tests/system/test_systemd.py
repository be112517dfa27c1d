"""The service's side of systemd's notification protocol."""

import signal
import socket
import sqlite3
import sys
from contextlib import closing

from tests.support.ports import HOST, free_port
from tests.support.readers import pass_tags
from tests.support.waiting import TIMEOUT_S

IMPATIENT = "import gateway.health as h; h.STUCK_S = 2; from gateway.cli import main; main()"


def test_ready_comes_at_once_and_the_watchdog_only_with_progress(gateway, readers, cleanup):
    systemd = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind("")
    systemd.settimeout(TIMEOUT_S)

    def wait_for(words, *, without="\0"):
        while words not in (message := systemd.recv(1000).decode()) or without in message:
            pass
        return message

    gate = readers.add("gate")
    readers.unplug("gate")
    gateway.configure(mqtt={"url": f"mqtt://{HOST}:{free_port()}"})
    gateway.command = [sys.executable, "-c", IMPATIENT]
    address = "@" + systemd.getsockname()[1:].decode()
    gateway.environment |= {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "400000"}
    gateway.start(wait=False)
    wait_for("READY=1")
    assert gateway.journal.exists()
    assert "0 of 1 readers up, broker away" in wait_for("WATCHDOG=1")

    readers.plug_in("gate")
    wait_for("1 of 1 readers up")
    with closing(sqlite3.connect(gateway.journal)) as intruder:
        intruder.execute("BEGIN IMMEDIATE")
        pass_tags(gate, 3)
        gateway.wait_for_log("the journal is stuck")
        wait_for("STATUS=", without="WATCHDOG=1")
        assert gateway.get("/healthz")[0] == 503
    wait_for("3 events waiting\nWATCHDOG=1")

    gateway.signal(signal.SIGHUP)
    wait_for("RELOADING=1")
    wait_for("READY=1")
    gateway.signal(signal.SIGTERM)
    wait_for("STOPPING=1")
    assert gateway.wait() == 0
