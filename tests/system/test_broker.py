"""Brokers that are away, old, silent, or say no."""

import asyncio
import json
import signal

from adapters.simulators.feig import lr1002_cfg as cfg
from gateway.demo import mqtt as demo
from tests.support.ledger import check_ledger
from tests.support.ports import HOST, free_port
from tests.support.readers import pass_tags
from tests.support.subscriber import Subscriber
from tests.support.waiting import wait_until

SUBSCRIBE = 0x82
STATUS_AND_EXIT = [
    "topic write rfid/pi/status",
    "topic write rfid/pi/+/status",
    "topic write rfid/pi/exit/#",
]


def test_a_backlog_follows_the_status_in_order(gateway, readers, broker, subscriber, make_proxy):
    gate = readers.add("gate", buffer_size=2000)
    proxy = make_proxy(broker.port)
    proxy.up.stalled = True
    gateway.configure(mqtt={"url": f"mqtt://{HOST}:{proxy.port}"})
    tags = pass_tags(gate, 2000)
    gateway.start()
    gateway.wait_for_metric("rfid_journal_pending_events", equals=2000)
    assert gateway.get("/healthz")[0] == 200
    assert gateway.metric("rfid_mqtt_connected") == 0
    assert gateway.metric("rfid_journal_oldest_pending_age_seconds") > 0
    assert gateway.causes()

    proxy.up.stalled = False
    check_ledger(subscriber, "gate", tags)
    online = [m.topic for m in subscriber.messages if m.json.get("online") is not False]
    assert online[:3] == ["rfid/pi/status", "rfid/pi/gate/status", "rfid/pi/gate/event/read"]
    gateway.wait_for_metric("rfid_journal_pending_events", equals=0)
    assert gateway.metric("rfid_delivery_seconds_count") == 2000
    assert "with MQTT 5" in gateway.output


def test_a_denied_event_is_kept_while_other_readers_flow(gateway, readers, broker, subscriber):
    broker.configure(acl=STATUS_AND_EXIT)
    gate, exit_ = readers.add("gate"), readers.add("exit")
    denied = pass_tags(gate, 20)
    gateway.start()
    gateway.wait_for_cause("refuses the events of gate: not authorized")
    check_ledger(subscriber, "exit", pass_tags(exit_, 20))
    gateway.wait_for_metric("rfid_journal_pending_events", equals=20)
    assert gateway.metric("rfid_mqtt_refused_total", reader="gate") >= 1
    assert not subscriber.events("gate")

    broker.change_acl(["topic write rfid/#"])
    check_ledger(subscriber, "gate", denied)
    gateway.wait_until_ready()


def test_a_denied_status_is_shown_and_events_flow(gateway, readers, broker, subscriber):
    broker.configure(acl=["topic write rfid/pi/status", "topic write rfid/pi/+/event/+"])
    gate = readers.add("gate")
    gateway.start()
    gateway.wait_for_cause("refuses rfid/pi/gate/status")
    check_ledger(subscriber, "gate", pass_tags(gate, 20))


def test_no_more_is_in_flight_than_the_broker_takes(
    gateway, readers, broker, subscriber, make_proxy
):
    broker.configure(extra=["max_inflight_messages 5"])
    gate = readers.add("gate")
    proxy = make_proxy(broker.port)
    gateway.configure(mqtt={"url": f"mqtt://{HOST}:{proxy.port}"})
    gateway.start()
    tags = pass_tags(gate)
    subscriber.wait_for_tags(tags)
    subscriber.wait_for_status("gate", online=True)
    gateway.wait_for_metric("rfid_delivery_seconds_count")

    proxy.down.stalled = True
    tags += pass_tags(gate, 100)
    gateway.wait_for_metric("rfid_journal_pending_events", equals=100)
    subscriber.wait_for_events("gate", count=2)
    subscriber.publish("fence", {})
    wait_until(lambda: subscriber.messages[-1].topic == "fence", "all that the broker has")
    assert len(subscriber.events("gate")) <= 1 + 5
    proxy.down.stalled = False
    check_ledger(subscriber, "gate", tags)


def test_an_event_too_large_is_set_aside_and_announced(gateway, readers, broker, subscriber):
    broker.configure(extra=["max_packet_size 500"])
    gate = readers.add("gate", data_blocks=32)
    tags = pass_tags(gate, 2)
    gateway.start()
    subscriber.wait_for_events("gate", "loss", count=2, cause="event_too_large")
    gate.parameters[cfg.BLOCK_COUNT] = 1
    later = pass_tags(gate, 2)
    subscriber.wait_for_tags(later)

    assert [event["seq"] for event in subscriber.events("gate")] == [3, 4, 5, 6]
    kept = (gateway.state_dir / "set-aside.jsonl").read_text().splitlines()
    assert [json.loads(line)["tag"]["id"] for line in kept] == tags
    assert gateway.metric("rfid_events_set_aside_total", reader="gate") == 2
    assert gateway.metric("rfid_events_lost_total", cause="event_too_large") == 2


def test_a_broker_that_stops_answering_is_left(gateway, readers, broker, subscriber, make_proxy):
    gate = readers.add("gate")
    proxy = make_proxy(broker.port)
    gateway.configure(mqtt={"url": f"mqtt://{HOST}:{proxy.port}", "keepalive_s": 1})
    gateway.start()
    gateway.wait_until_ready()
    proxy.abandon()
    check_ledger(subscriber, "gate", pass_tags(gate, 50))
    assert gateway.metric("rfid_mqtt_connections_total") >= 2
    assert gateway.metric("rfid_reader_reconnects_total") == 0
    subscriber.wait_for_status(online=True)


def test_the_will_tells_of_a_crash_and_status_is_retained(gateway, broker, subscriber):
    gateway.start()
    assert subscriber.wait_for_status(online=True)["version"]
    gateway.signal(signal.SIGKILL)
    subscriber.wait_for_status(online=False)
    with Subscriber(broker.port) as latecomer:
        latecomer.wait_for_status(online=False)
        assert latecomer.messages[0].retained


def test_a_wrong_password_is_named_and_never_shown(gateway, readers, broker, subscriber):
    broker.configure(passwords={"pi": "another"})
    gate = readers.add("gate")
    gateway.configure(mqtt={"username": "pi", "password": "s3cr3t"})
    gateway.start()
    gateway.wait_for_cause("check `username` and `password`")
    tags = pass_tags(gate, 3)
    broker.configure(passwords={"pi": "s3cr3t"})
    subscriber.wait_for_status(online=True)
    gateway.wait_for_metric("rfid_delivery_seconds_count", equals=len(tags))
    assert "s3cr3t" not in gateway.output + gateway.get("/metrics")[1]


async def test_an_old_broker_gets_mqtt_3_1_1_and_the_log_says_so(gateway, readers):
    port = free_port()
    gate = readers.add("gate")
    gateway.configure(mqtt={"url": f"mqtt://{HOST}:{port}"})
    events = asyncio.Queue()
    async with demo.broker(port), demo.Client(port, events.put_nowait).connected():
        tags = pass_tags(gate, 3)
        gateway.start(wait=False)
        assert [json.loads(await events.get())["tag"]["id"] for _ in tags] == tags
        await asyncio.to_thread(gateway.wait_for_log, "MQTT 3.1.1")
        assert await asyncio.to_thread(gateway.stop) == 0


def test_a_broker_that_hangs_up_on_subscriptions_gets_the_events(
    gateway, readers, broker, subscriber, make_proxy
):
    proxy, gate = make_proxy(broker.port), readers.add("gate")
    proxy.up.cut_at = lambda piece: piece[0] == SUBSCRIBE
    gateway.configure(mqtt={"url": f"mqtt://{HOST}:{proxy.port}"})
    gateway.start()
    check_ledger(subscriber, "gate", tags := pass_tags(gate, 20))
    subscriber.wait_for_problem("set `subscribe = false`")

    gateway.configure(mqtt={"subscribe": False})
    gateway.reload()
    check_ledger(subscriber, "gate", tags + pass_tags(gate))
    assert gateway.metric("rfid_gateway_problem", kind="subscription_refused") == 0


def test_a_broker_that_retains_nothing_gets_status_will_and_events(gateway, readers, broker):
    broker.configure(extra=["retain_available false"])
    gate = readers.add("gate")
    with Subscriber(broker.port) as backend:
        gateway.start()
        check_ledger(backend, "gate", pass_tags(gate, 3))
        backend.wait_for_status("gate", online=True)
        gateway.wait_until_ready()
        assert "with MQTT 5" in gateway.output
        gateway.kill()
        backend.wait_for_status(online=False)
