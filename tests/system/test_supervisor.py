"""Parts come and go, and the process runs on, says how it does, and stops when told."""

import json

from tests.support.ledger import check_ledger
from tests.support.readers import Traffic, hasten_repeat, pass_tags


def test_it_starts_with_broker_and_readers_absent_and_says_so(gateway, readers, subscriber, broker):
    site = {"gate": readers.add("gate"), "desk": readers.add("desk", serial=True)}
    for name in site:
        readers.unplug(name)
    broker.stop()
    gateway.start()
    for words in ("broker", "gate is offline", "is the reader plugged in?"):
        gateway.wait_for_cause(words)
    status, text = gateway.get("/healthz")
    assert (status, json.loads(text)) == (200, {"healthy": True, "causes": []})
    assert gateway.metric("rfid_reader_up") == gateway.metric("rfid_mqtt_connected") == 0

    passed = {name: pass_tags(reader, 3) for name, reader in site.items()}
    for name in site:
        readers.plug_in(name)
    gateway.wait_for_metric("rfid_journal_pending_events", equals=6)
    gateway.wait_for_metric("rfid_journal_oldest_pending_age_seconds", at_least=0.001)

    broker.start()
    gateway.wait_until_ready()
    for name, tag_ids in passed.items():
        check_ledger(subscriber, name, tag_ids)
        assert gateway.metric("rfid_reader_up", reader=name) == 1
        assert gateway.metric("rfid_events_total", reader=name, type="read") == 3
    gateway.wait_for_metric("rfid_journal_pending_events", equals=0)
    gateway.wait_for_metric("rfid_delivery_seconds_count", at_least=6)
    assert gateway.metric("rfid_mqtt_connected") == 1
    for path in ("/metrics", "/healthz", "/readyz"):
        assert passed["gate"][0] not in gateway.get(path)[1]


def test_silent_readers_go_offline_and_come_back_alone(gateway, readers, subscriber, make_proxy):
    steady = readers.add("steady")
    quick = {"timeout_s": 0.3}
    site = {
        "half-open": readers.add("half-open", settings=quick),
        "serial": readers.add("serial", serial=True, settings=quick),
        "exit": readers.add("exit", "notification", keepalive_s=1, settings={"keepalive_s": 1}),
    }
    proxy = make_proxy(readers.wires["half-open"].port)
    gateway.config["readers"]["half-open"]["port"] = f"tcp://127.0.0.1:{proxy.port}"
    gateway.start()
    gateway.wait_until_ready()

    with Traffic(steady, every_s=0.1) as traffic:
        proxy.up.stalled = site["serial"].faults.silent = site["exit"].faults.silent = True
        passed = {name: pass_tags(reader, 2) for name, reader in site.items()}
        for name in site:
            gateway.wait_for_cause(f"{name} is offline")
            assert subscriber.wait_for_status(name, online=False)["problems"]
        subscriber.wait_for_tags(traffic.tag_ids[:], "steady")
        proxy.up.stalled = site["serial"].faults.silent = site["exit"].faults.silent = False
        for name, tag_ids in passed.items():
            check_ledger(subscriber, name, tag_ids)
            subscriber.wait_for_status(name, online=True)
    check_ledger(subscriber, "steady", traffic.tag_ids)
    assert proxy.connections > 1
    assert gateway.metric("rfid_reader_reconnects_total", reader="steady") == 0
    assert gateway.metric("rfid_mqtt_connections_total") == 1


def test_sigterm_ends_it_cleanly_with_every_status_offline(gateway, readers, subscriber):
    gate, door = readers.add("gate", timer=False), readers.add("exit", "notification")
    readers.add("mute", settings={"timeout_s": 60}).faults.silent = True
    gateway.start()
    with Traffic(gate) as at_gate, Traffic(door) as at_door:
        for name in ("gate", "exit"):
            subscriber.wait_for_events(name, "read")
            subscriber.wait_for_status(name, online=True)
        assert gateway.stop(timeout_s=5) == 0
    assert "stopped without waiting" not in gateway.output
    assert len(gateway.logs()) == len(gateway.lines), "the log has lines that are not JSON"
    subscriber.wait_for_status(online=False)
    for name in ("gate", "exit", "mute"):
        subscriber.wait_for_status(name, online=False, problems=["the gateway has stopped"])

    hasten_repeat(door)
    gateway.start()
    check_ledger(subscriber, "gate", at_gate.tag_ids)
    check_ledger(subscriber, "exit", at_door.tag_ids)


def test_a_second_gateway_leaves_the_serial_port_alone_and_names_the_cause(
    gateway, make_gateway, readers, subscriber
):
    desk = readers.add("desk", serial=True)
    gateway.start()
    gateway.wait_until_ready()
    second = make_gateway()
    second.configure(gateway={"id": "second"}, readers=gateway.config["readers"])
    second.start()
    cause = second.wait_for_cause("in use by another program, perhaps a second rfid-gateway")
    assert readers.wires["desk"].url in cause
    second.wait_for_log("in use by another program")
    check_ledger(subscriber, "desk", pass_tags(desk, 20))
    assert {event["gateway"] for event in subscriber.events()} == {"pi"}


def test_a_low_soft_limit_on_open_files_keeps_no_reader_offline(gateway, readers):
    for n in range(12):
        readers.add(f"gate-{n}")
    gateway.command[:0] = ["prlimit", "--nofile=20:"]
    gateway.start()
    gateway.wait_until_ready()
    assert "too many open files" not in gateway.output
