"""A harness that cannot fail proves nothing."""

import json
import socket

import pytest

from tests.support.ledger import check_ledger
from tests.support.ports import HOST
from tests.support.subscriber import Message, Subscriber
from tests.support.waiting import wait_until


def backend_that_got(*reads):
    backend = Subscriber(port=None)
    for seq, tag_id in reads:
        event = {"id": f"s-gate-{seq}", "stream": "s", "seq": seq, "type": "read"}
        payload = json.dumps(event | {"tag": {"id": tag_id}}).encode()
        backend.messages.append(Message("rfid/pi/gate/event/read", payload, 1, False))
    return backend


def test_the_ledger_allows_a_repeat_of_the_same_bytes():
    check_ledger(backend_that_got((1, "A"), (2, "B"), (1, "A")), "gate", ["A", "B"])


@pytest.mark.parametrize(
    ("reads", "complaint"),
    [
        ([(1, "A"), (2, "B"), (3, "A")], "two ids"),
        ([(1, "A"), (3, "B")], "3 came in place of 2"),
        ([(2, "B"), (1, "A")], "2 came in place of 1"),
        ([(1, "C"), (2, "B"), (1, "A")], "other bytes"),
        ([(1, "B"), (2, "A")], "in their order"),
        ([(1, "A"), (2, "B"), (3, "C")], "not those that passed"),
    ],
)
def test_the_ledger_finds_a_broken_promise(reads, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_ledger(backend_that_got(*reads), "gate", ["A", "B"])


def test_a_lost_read_is_named():
    with pytest.raises(AssertionError, match=r"1 of 2 reads, such as \['B'\]"):
        backend_that_got((1, "A")).wait_for_tags(["A", "B"], timeout_s=0)


def test_the_subscriber_outlasts_a_restart_with_passwords_and_an_acl(broker, subscriber):
    broker.configure(passwords={"pi": "secret"}, acl=[])
    with Subscriber(broker.port) as other:
        other.publish("rfid/pi/status", {"online": True})
    assert subscriber.wait_for_status() == {"online": True}


def test_the_proxy_stalls_corrupts_and_cuts(cleanup, make_proxy):
    listener = cleanup.enter_context(socket.create_server((HOST, 0)))
    proxy = make_proxy(listener.getsockname()[1])
    client = cleanup.enter_context(socket.create_connection((HOST, proxy.port)))
    server = cleanup.enter_context(listener.accept()[0])
    proxy.up.stalled = True
    client.sendall(b"\x10\x10")
    wait_until(lambda: proxy.up.received_bytes, "the bytes to reach the proxy")
    proxy.up.corrupt, proxy.up.stalled = 1, False
    assert server.recv(9) == b"\x10\x11"
    proxy.cut()
    assert client.recv(9) == b""
