"""Clients of the live page that stall or vanish."""

import json
import socket
import struct

from gateway.web.server import MAX_CLIENTS
from tests.support.ledger import check_ledger
from tests.support.ports import HOST
from tests.support.readers import pass_tags
from tests.support.waiting import TIMEOUT_S

REQUEST = b"GET /live.json HTTP/1.1\r\nHost: localhost\r\n\r\n"


def test_they_hold_up_neither_reads_nor_health(gateway, readers, subscriber, cleanup):
    def client(sent):
        link = cleanup.enter_context(socket.socket())
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        link.settimeout(TIMEOUT_S / 2)  # Less than the gateway waits for an idle client.
        link.connect((HOST, gateway.http_port))
        link.sendall(sent)
        return link

    gate = readers.add("gate")
    gateway.start()
    check_ledger(subscriber, "gate", tags := pass_tags(gate, 100))
    for _ in range(MAX_CLIENTS // 2):
        stalled = [client(sent) for sent in (b"", REQUEST[:20], REQUEST, REQUEST, REQUEST * 100)]
        vanishing = client(REQUEST)
        vanishing.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        vanishing.close()

    assert b" 200 " in client(REQUEST.replace(b"live.json", b"healthz")).recv(100)
    check_ledger(subscriber, "gate", tags := tags + pass_tags(gate, 5))
    events = json.loads(gateway.get("/live.json")[1])["events"]
    assert [event["tag"]["id"] for event in events] == tags[-100:]
    assert stalled[-1].makefile("rb").read().count(b"HTTP/1.1 200") == 1
    assert [log for log in gateway.logs() if log["level"] == "error"] == []

    proxied = REQUEST.replace(b"\r\n\r\n", b"\r\nX-Forwarded-For: 192.0.2.7\r\n\r\n")
    assert b" 403 " in client(proxied).recv(100)
