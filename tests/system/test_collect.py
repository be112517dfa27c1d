"""`rfid-gateway collect` behind a Mosquitto at its factory settings."""

import json
import shutil
import signal
import sqlite3
from contextlib import closing

import pytest

from tests.support.collector import Collector
from tests.support.postgresql import PASSWORD, Postgresql
from tests.support.readers import pass_tags
from tests.support.subscriber import Subscriber

PENDING = "rfid_journal_pending_events"


@pytest.fixture
def collector(own, broker, tmp_path):
    """Not yet started."""
    broker.configure(factory=True)
    return own(Collector(broker.url, tmp_path / "events.db"))


def deliver(gateway, reader, count):
    """Returns once the broker has taken that many new reads."""
    before = gateway.metric("rfid_events_total", type="read")
    tags = pass_tags(reader, count)
    gateway.wait_for_metric("rfid_events_total", equals=before + count, type="read")
    gateway.wait_for_metric(PENDING, equals=0)
    return tags


@pytest.mark.parametrize("batch", [False, True], ids=["single", "batch"])
def test_what_the_broker_drops_for_a_paused_collector_is_fetched(
    gateway, readers, collector, batch
):
    """The last events are among them, and all of one reader, with its status."""
    gate = readers.add("gate", buffer_size=10_000)
    gateway.configure(mqtt={"batch": batch, "max_message_kb": 1 if batch else 120})
    collector.start().signal(signal.SIGSTOP)
    gateway.start()
    tags = deliver(gateway, gate, 7000 if batch else 4000)
    exit_ = readers.add("exit")
    gateway.configure(mqtt={"max_message_kb": 120})
    gateway.reload()
    tags += deliver(gateway, exit_, 3)
    collector.signal(signal.SIGCONT)
    collector.wait_for_tags(tags)
    assert gateway.metric("rfid_history_events_total") > 100
    assert collector.gaps() == []
    assert collector.stop() == 0


def test_a_row_has_its_columns_and_junk_stops_nothing(gateway, readers, broker, collector, cleanup):
    gate = readers.add("gate")
    subscriber = cleanup.enter_context(Subscriber(broker.port))
    collector.start()
    gateway.start()
    collector.wait_for_tags(tags := pass_tags(gate))
    (message,) = subscriber.wait_for_events() and subscriber.event_messages()
    event = message.json
    columns = ["id", "gateway", "reader", "stream", "seq", "type", "time"]
    row = (*map(event.get, columns), tags[0], message.payload.decode())
    assert collector.query(f"SELECT {', '.join(columns)}, tag_id, payload FROM events") == [row]

    loss = event | {
        "id": "'); DROP TABLE events; --",
        "gateway": "other",
        "type": "loss",
        "tag": None,
    }
    for payload in (b"\xff", b"[1]", b"[" * 9999, event | {"seq": 2**63}, event | {"id": "\0"}):
        for topic in ("event/read", "events", "status"):
            subscriber.publish(f"rfid/other/gate/{topic}", payload)
        subscriber.publish("rfid/other/status", payload)
    subscriber.publish("rfid/other/gate/events", [{}, loss, event])
    collector.wait_for_tags(tags + pass_tags(gate))
    assert collector.query("SELECT id FROM events WHERE tag_id IS NULL") == [(loss["id"],)]
    assert "makes no sense" in collector.output
    assert "Traceback" not in collector.output


def test_nothing_is_acknowledged_before_its_commit(gateway, readers, collector):
    """Without history, only the broker can bring these again."""
    gate = readers.add("gate")
    gateway.configure(gateway={"keep_delivered_h": 0})
    collector.start()
    gateway.start()
    collector.wait_for_tags(tags := pass_tags(gate))
    with closing(sqlite3.connect(collector.into, timeout=30)) as database:
        database.execute("BEGIN IMMEDIATE")
        tags += deliver(gateway, gate, 50)
        collector.wait_for_log("database is locked")
        collector.kill()
    collector.start().wait_for_tags(tags)


@pytest.mark.parametrize("keep_h", [0, 0.0001], ids=["history off", "expired"])
def test_what_is_gone_for_good_is_said_once(gateway, readers, broker, collector, keep_h):
    gate = readers.add("gate")
    gateway.configure(gateway={"keep_delivered_h": keep_h})
    collector.start()
    gateway.start()
    collector.wait_for_tags(tags := pass_tags(gate, 2))
    assert collector.stop() == 0
    deliver(gateway, gate, 5)
    broker.restart()
    assert gateway.stop() == 0
    gateway.start()
    gateway.wait_for_metric("rfid_journal_kept_events", equals=0)
    collector.start().wait_for_tags(tags + pass_tags(gate))
    collector.wait_for_log("pi/gate: 5 events are gone for good, seq 3 to 7")
    assert collector.gaps() == [("gate", 3, 7)]
    assert collector.output.count("gone for good") == 1


@pytest.mark.parametrize("as_image", [False, True], ids=["copied back", "as an image"])
def test_both_lines_of_a_restored_state_folder_are_kept(
    gateway, readers, broker, collector, as_image
):
    """The broker drops the second line, whose numbers the database has already."""
    gate = readers.add("gate")
    collector.start()
    gateway.start()
    tags = deliver(gateway, gate, 50)
    assert gateway.stop() == 0
    backup = gateway.back_up()
    gateway.start()
    tags += deliver(gateway, gate, 50)
    collector.wait_for_tags(tags)
    assert (gateway.stop(), collector.stop()) == (0, 0)

    broker.restart()
    gateway.restore(backup, as_image=as_image)
    gateway.start()
    tags += deliver(gateway, gate, 50)
    collector.start().wait_for_tags(tags)
    streams = collector.query("SELECT DISTINCT stream FROM events")
    assert (len(streams), collector.gaps()) == (1 if as_image else 2, [])


def test_one_image_in_two_gateways_ends_in_two_streams(gateway, make_gateway, readers, collector):
    gate, twin = readers.add("gate"), make_gateway()
    gateway.start()
    tags = deliver(gateway, gate, 5)
    assert gateway.stop() == 0
    with closing(sqlite3.connect(gateway.journal)) as journal, journal:
        journal.execute("UPDATE journal SET home = NULL")  # As if nothing told the machines apart.
    shutil.copytree(gateway.state_dir, twin.state_dir)
    other = readers.add("other")
    twin.configure(readers={"gate": gateway.config["readers"].pop("other")})
    gateway.start()
    twin.start()
    for each in (gateway, twin):
        each.wait_until(lambda each=each: "has a copy of it" in each.output, "a new stream")
    tags += deliver(gateway, gate, 5) + deliver(twin, other, 7)
    collector.start().wait_for_tags(tags)
    assert collector.gaps() == []


def test_several_collectors_on_one_postgresql_ride_out_its_crash(
    gateway, readers, broker, own, cleanup
):
    broker.configure(factory=True)
    server = cleanup.enter_context(Postgresql())
    gate = readers.add("gate", buffer_size=5000)
    first, second = collectors = [own(Collector(broker.url, server.url)) for _ in range(2)]
    for each in collectors:
        each.start(wait=False)
    gateway.start()
    for each in collectors:
        each.wait_for_log("connected to")
    first.wait_for_tags(tags := pass_tags(gate, 1000))
    server.crash()
    tags += deliver(gateway, gate, 2500)
    for each in collectors:
        each.wait_for_log("cannot use postgresql://")
    server.start()
    first.wait_for_tags(tags)

    assert first.stop() == 0
    second.wait_for_tags(tags + pass_tags(gate))
    assert second.stop() == 0
    logs = [json.loads(line) for each in collectors for line in each.lines]
    assert len({entry["client"] for entry in logs if "client" in entry}) == 2
    assert sum(entry.get("stored", 0) for entry in logs) <= len(tags) + 1
    assert first.gaps() == []
    assert PASSWORD not in first.output + second.output
