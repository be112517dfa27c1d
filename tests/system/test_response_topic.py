"""MQTT 5's Response Topic and Correlation Data, on commands and on requests for history."""

import pytest

from tests.support.commands import replies
from tests.support.ledger import check_ledger
from tests.support.readers import pass_tags
from tests.support.subscriber import Subscriber
from tests.support.waiting import wait_until

GATE = "rfid/pi/gate"
REPLY, OWN, PAGE = f"{GATE}/reply", f"{GATE}/reply/erp/1", f"{GATE}/history/erp"
OPEN = {"command": "set_output", "output": "relay1"}
SET_OUTPUT = 0x72


@pytest.fixture
def start(gateway, readers, broker, cleanup):
    """Gives the reader and a backend that speaks MQTT 5."""

    def start():
        gate = readers.add("gate", settings={"commands": ["set_output"]})
        backend = cleanup.enter_context(Subscriber(broker.port, mqtt5=True))
        gateway.start()
        backend.wait_for_status("gate", online=True)
        return gate, backend

    return start


def answers(backend, correlation, count):
    """By topic, once there are so many."""

    def found():
        ours = [m for m in backend.messages[:] if m.correlation == correlation]
        by_topic = {m.topic: m.json for m in ours if b'"ok":' in m.payload}
        return by_topic if len(by_topic) >= count else None

    return wait_until(found, f"{count} answers with {correlation}")


def ask(backend, kind, request, correlation, topic=OWN, count=2, **properties):
    if topic is not None:
        properties["ResponseTopic"] = topic
    backend.publish(f"{GATE}/{kind}", request, CorrelationData=correlation, **properties)
    return answers(backend, correlation, count)


def test_every_kind_of_answer_goes_there_too(start):
    gate, backend = start()
    done = {"id": 1, "ok": True, "result": {}}
    assert ask(backend, "command", {"id": 1} | OPEN, b"\0\xff") == {REPLY: done, OWN: done}
    assert ask(backend, "command", {"id": 1} | OPEN, b"", None, 1) == {REPLY: done}
    assert ask(backend, "command", {"id": 1} | OPEN, b"same", REPLY, 1) == {REPLY: done}
    assert ask(backend, "command", {"id": "1"} | OPEN, b"text")[OWN] == done | {"id": "1"}
    refusals = {"id_reused": {"id": 1, "command": "info"}, "malformed": b"{"}
    for code, request in refusals.items():
        assert ask(backend, "command", request, code.encode())[OWN]["error"]["code"] == code
    assert [m.topic for m in backend.messages if m.correlation == b"same"] == [REPLY]

    gate.faults.delay_next(SET_OUTPUT, 0.5)
    backend.publish(f"{GATE}/command", {"id": 2} | OPEN, CorrelationData=b"first")
    assert ask(backend, "command", {"id": 2} | OPEN, b"meanwhile")[OWN]["ok"]
    assert answers(backend, b"first", 1)[REPLY]["ok"]
    assert gate.counts[SET_OUTPUT] == 2

    backend.wait_for_tags(tags := pass_tags(gate, 2))
    request = {"id": "h", "client": "erp"}
    pages = ask(backend, "history", request, b"page")
    assert pages[OWN] == pages[PAGE]
    assert [event["tag"]["id"] for event in pages[OWN]["result"]["events"]] == tags
    assert list(ask(backend, "history", request, b"usual", PAGE, 1)) == [PAGE]
    refused = ask(backend, "history", request | {"limit": -1}, b"refused")
    assert refused[OWN]["error"]["code"] == "bad_arguments"


def test_any_other_topic_gets_nothing_and_costs_no_connection(gateway, start):
    gate, backend = start()
    elsewhere = ["x", f"{GATE}/command", f"{GATE}/replyx", "rfid/pi/desk/reply/erp"]
    below = ["", "+", "#", "a//b", "a b", "\ufeff", "a" * 300, "a" * 65_000, "a/" * 250 + "a"]
    for number, topic in enumerate([*elsewhere, *(f"{REPLY}/{end}" for end in below)]):
        assert ask(backend, "command", {"id": number} | OPEN, b"c%d" % number, topic, 1)[REPLY]
        ask(backend, "history", {"id": 1, "client": "erp"}, b"h%d" % number, topic, 1)
    odd = {"UserProperty": ("\ufeff", "\ufeff"), "ContentType": "\ufeff"}
    assert ask(backend, "command", {"id": "odd"} | OPEN, b"odd", **odd)[OWN]["ok"]
    backend.publish(f"{GATE}/command", {"id": "long"} | OPEN, CorrelationData=bytes(1025))
    wait_until(lambda: replies(backend, "long"), "the reply without its Correlation Data")
    check_ledger(backend, "gate", pass_tags(gate, 2))
    answered = {m.topic for m in backend.messages if b'"ok":' in m.payload}
    assert answered == {REPLY, PAGE, OWN}
    assert gateway.output.count("ignored a Response Topic") == 1
    assert gateway.output.count("ignored Correlation Data") == 1
    assert gateway.metric("rfid_mqtt_connections_total") == 1


def test_a_brokers_limits_cost_neither_the_usual_answer_nor_the_connection(gateway, broker, start):
    acl = ["topic readwrite rfid/#", f"topic deny {REPLY}/denied"]
    broker.configure(acl=acl, extra=["max_packet_size 1500"])
    gate, backend = start()
    backend.wait_for_tags(pass_tags(gate, 20))
    long_topic = f"{REPLY}/{'a' * 200}"
    pages = ask(backend, "history", {"id": 1, "client": "erp"}, bytes(500), long_topic)
    assert 0 < len(pages[long_topic]["result"]["events"]) < 20
    assert gateway.metric("rfid_mqtt_connections_total") == 1

    assert ask(backend, "command", {"id": 1} | OPEN, b"c", f"{REPLY}/denied", 1)[REPLY]["ok"]
    gateway.wait_for_log("the broker refuses answers on a Response Topic")
    assert "refuses replies" not in gateway.output
