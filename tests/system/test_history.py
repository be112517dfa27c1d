"""A backend asks for the events that it lacks."""

import json

import pytest

from gateway.mqtt.history import MAX_WAITING
from tests.support.history import ask_history, pages, send
from tests.support.ledger import check_ledger
from tests.support.ports import HOST
from tests.support.readers import pass_tags
from tests.support.waiting import wait_until


def fetch_all(subscriber):
    events = []
    while page := ask_history(subscriber, after_seq=events[-1]["seq"] if events else 0)["events"]:
        events += page
    return events


def test_pages_have_the_first_bytes_with_the_reader_offline_and_after_a_restart(
    gateway, readers, subscriber
):
    gate = readers.add("gate", buffer_size=2000)
    readers.add("quiet")
    gateway.configure(mqtt={"max_message_kb": 40})
    gateway.start()
    subscriber.wait_for_tags(pass_tags(gate, 1200))
    assert gateway.stop() == 0
    readers.unplug("gate")
    live = subscriber.event_messages("gate")
    subscriber.wait_for_status(online=False)
    gateway.start()
    stream = subscriber.wait_for_status(online=True)["first_stream"]

    page = send(
        subscriber, {"id": 7, "client": "erp", "stream": stream, "after_seq": 9, "limit": 2}
    )
    assert page.payload == (
        b'{"id":7,"ok":true,"result":{"stream":"%b","first_seq":1,"last_seq":1200,"events":[%b,%b]}}'
        % (stream.encode(), live[9].payload, live[10].payload)
    )
    assert fetch_all(subscriber) == subscriber.events("gate")
    assert 39 << 10 < max(len(page.payload) for page in pages(subscriber)) <= 40 << 10
    assert ask_history(subscriber, limit=0)["events"] == []
    empty = {"stream": stream, "first_seq": 1, "last_seq": 0, "events": []}
    assert ask_history(subscriber, "quiet") == empty
    assert subscriber.event_messages("gate") == live
    assert gateway.metric("rfid_journal_kept_events") == 1200


def test_each_bad_request_gets_its_cause(gateway, readers, subscriber):
    readers.add("gate")
    gateway.start()
    subscriber.wait_for_status(online=True)
    for fields, code, words in [
        ({"limit": 1001}, "bad_arguments", "limit"),
        ({"limit": -1}, "bad_arguments", "limit"),
        ({"after_seq": "five"}, "bad_arguments", "after_seq"),
        ({"after_seq": 2**64}, "bad_arguments", "after_seq"),
        ({"after": 5}, "bad_arguments", "after"),
        ({"stream": "'; --"}, "unknown_stream", "stream"),
        ({"stream": "x" * 5000}, "too_large", "4,096"),
    ]:
        error = ask_history(subscriber, **fields)
        assert (error["code"], words in error["message"]) == (code, True), fields
    assert ask_history(subscriber, "nobody")["code"] == "unknown_reader"
    assert send(subscriber, {"client": "erp"}).json["error"]["code"] == "malformed"
    request = {"id": "h", "client": "erp"}
    assert send(subscriber, request, retain=True).json["error"]["code"] == "retained"
    assert send(subscriber, b"\xef\xbb\xbf" + json.dumps(request).encode()).json["ok"]

    for unsigned in (
        b"{",
        b"[]",
        {"id": 1},
        {"id": 1, "client": "a/#"},
        {"id": 1, "client": "a\n"},
    ):
        subscriber.publish("rfid/pi/gate/history", unsigned)
    gateway.wait_for_metric("rfid_history_requests_total", equals=6, outcome="malformed")
    assert gateway.output.count("cannot answer a request for history") == 1
    assert {m.topic.rpartition("/")[2] for m in subscriber.messages if "/history/" in m.topic} == {
        "erp"
    }

    gateway.configure(gateway={"keep_delivered_h": 0})
    gateway.reload()
    assert ask_history(subscriber)["code"] == "not_allowed"
    assert gateway.metric("rfid_mqtt_connections_total") == 1


def test_a_flood_of_requests_is_refused_and_reads_flow_past_it(gateway, readers, subscriber):
    gate = readers.add("gate")
    gateway.configure(mqtt={"max_messages_per_s": 50})
    gateway.start()
    tags = pass_tags(gate, 5)
    subscriber.wait_for_tags(tags)
    for number in range(5 * MAX_WAITING):
        request = json.dumps({"id": number, "client": "erp"})
        subscriber._client.publish("rfid/pi/gate/history", request, qos=1)
    gateway.wait_for_metric("rfid_history_requests_total", outcome="busy")
    tags += pass_tags(gate, 50)
    gateway.wait_for_metric("rfid_events_total", equals=len(tags))
    before = len(pages(subscriber))
    check_ledger(subscriber, "gate", tags)
    last_read = subscriber.messages.index(subscriber.event_messages("gate")[-1])
    overtaken = [m for m in subscriber.messages[:last_read] if m.topic.endswith("/history/erp")]
    assert len(overtaken) - before < len(tags), "the reads waited for the replies"


@pytest.mark.parametrize("limit", ["message_size_limit 1500", "max_packet_size 1500"])
def test_pages_shrink_to_what_the_broker_takes(gateway, readers, broker, subscriber, limit):
    # With an unlimited queue Mosquitto 2.0.11 hangs up after a refusal, which can cost a reply.
    broker.configure(factory=True, extra=[limit])
    gate = readers.add("gate", data_blocks=32)
    gateway.start()
    subscriber.wait_for_tags(pass_tags(gate, 20))
    pass_tags(gate, block_size=24)
    subscriber.wait_for_events("gate", "loss")
    assert fetch_all(subscriber) == subscriber.events("gate")
    assert gateway.metric("rfid_mqtt_connections_total") == 1


def test_a_broker_that_hangs_up_on_history_is_spared_it(
    gateway, readers, broker, subscriber, make_proxy
):
    proxy, gate = make_proxy(broker.port), readers.add("gate")
    proxy.up.cut_at = lambda piece: b"history/erp" in piece
    gateway.configure(mqtt={"url": f"mqtt://{HOST}:{proxy.port}"})
    gateway.start()

    def refused():
        subscriber.publish("rfid/pi/gate/history", {"id": "h", "client": "erp", "limit": 0})
        return gateway.metric("rfid_gateway_problem", kind="history_refused")

    wait_until(refused, "the refusal")
    subscriber.wait_for_problem("refuses history")
    connections = proxy.connections
    assert refused()
    check_ledger(subscriber, "gate", pass_tags(gate, 3))
    assert proxy.connections == connections
