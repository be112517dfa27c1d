"""From a reader's bytes to a subscriber, through the running gateway and Mosquitto."""

import re
import socket
import time
from datetime import datetime

from adapters.simulators.tags import iso15693
from tests.support.ledger import check_ledger, check_numbering
from tests.support.ports import HOST, free_port, is_listening
from tests.support.readers import MODES, pass_tags
from tests.support.samples import samples
from tests.support.subscriber import Subscriber

TIMESTAMP = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z"
TWO_HOURS_S = 7200
# How far a loaded machine may delay the answer that tells the reader's timer.
SLACK_S = 5


def seconds(timestamp):
    assert re.fullmatch(TIMESTAMP, timestamp)
    return datetime.fromisoformat(timestamp).timestamp()


def test_a_read_has_one_shape_in_every_mode_and_on_every_link(gateway, readers, subscriber):
    fields = {"rssi": True, "data_blocks": 2}
    site = {
        "tcp": readers.add("tcp", **fields),
        "serial": readers.add("serial", serial=True, **fields),
        "acknowledged": readers.add("acknowledged", "notification", **fields),
        "unacknowledged": readers.add(
            "unacknowledged", "notification", acknowledge=False, **fields
        ),
    }
    started = time.time()
    gateway.start()
    for name, reader in site.items():
        reader.present(iso15693(0x50_1234_5678, b"\x11\x01\x0110000"), antenna=3, rssi=74)
        subscriber.wait_for_events(name, "read")
        message = subscriber.event_messages(name)[0]
        assert (message.topic, message.qos) == (f"rfid/pi/{name}/event/read", 1)
        event = dict(message.json)
        assert event.pop("clock_synced", False) is False  # Depends on the host.
        stream = event.pop("stream")
        assert re.fullmatch("[0-9a-f]{12}", stream)
        read_at, received = seconds(event.pop("time")), seconds(event.pop("received"))
        assert started - SLACK_S <= read_at <= received <= time.time()
        assert event == {
            "id": f"{stream}-{name}-1-{event['id'][-16:]}",
            "seq": 1,
            "type": "read",
            "gateway": "pi",
            "reader": name,
            "tag": {"id": "E004015012345678", "protocol": "iso15693"},
            "antennas": [{"port": 3, "rssi": 74}],
            "data": "1101013130303030",
        }
    passed = {name: pass_tags(reader, 300) for name, reader in site.items()}
    for name, tag_ids in passed.items():
        check_ledger(subscriber, name, ["E004015012345678", *tag_ids])


def test_a_record_that_waited_is_dated_back_where_the_timer_can_be_asked(
    gateway, readers, subscriber
):
    asked = readers.add("gate"), readers.add("exit", "notification", settings={"port": True})
    unasked = readers.add("door", "notification")
    passed_at = time.time() - TWO_HOURS_S
    for reader in (*asked, unasked):
        pass_tags(reader, age_s=TWO_HOURS_S)
    gateway.start()
    for name, reader in zip(("gate", "exit"), asked, strict=True):
        [read] = subscriber.wait_for_events(name, "read")
        assert abs(seconds(read["time"]) - passed_at) < SLACK_S
        assert not {0x33, 0x81, 0x85} & reader.counts.keys(), "the reader was wiped or set"
    [read] = subscriber.wait_for_events("door", "read")
    assert read["time"] == read["received"]
    assert not {"antennas", "data"} & read.keys(), "a field was invented"


def test_status_alarms_and_overflow_reach_the_backend(gateway, readers, subscriber, broker):
    site = {
        "buffered": readers.add("buffered", buffer_size=5, settings={"health_interval_s": 0.1}),
        "notification": readers.add("notification", "notification", buffer_size=5, keepalive_s=1),
    }
    kept = {mode: pass_tags(reader, 8)[-5:] for mode, reader in site.items()}
    gateway.start()
    for mode in MODES:
        check_ledger(subscriber, mode, kept[mode])
        assert [loss["cause"] for loss in subscriber.events(mode, "loss")] == ["reader_overflow"]
        gateway.wait_for_metric(
            "rfid_events_lost_total", equals=1, reader=mode, cause="reader_overflow"
        )
    with Subscriber(broker.port) as latecomer:
        assert latecomer.wait_for_status(online=True)["version"]
        for mode in MODES:
            latecomer.wait_for_status(mode, online=True, model="feig-lr1002", mode=mode)
        assert latecomer.statuses("buffered")[-1]["firmware"]
        assert not latecomer.events(), "an event was retained"

    for active in (True, False):
        for reader in site.values():
            reader.flags_a = 0x02 * active  # Noise.
        for mode in MODES:
            subscriber.wait_for_events(mode, "alarm", name="noise", active=active)
            subscriber.wait_for_status(mode, lambda s, on=active: bool(s["problems"]) == on)
    for mode in MODES:
        assert [alarm["active"] for alarm in subscriber.events(mode, "alarm")] == [True, False]
        check_numbering(subscriber, mode)


def test_frames_of_real_readers_arrive_as_their_sources_state(gateway, subscriber, cleanup):
    frames = [s for s in samples("feig-frames") if (s["from"], s["command"]) == ("reader", "0x22")]
    assert frames
    port = free_port()
    table = {"model": "feig-generic", "mode": "notification", "pc_word": True}
    gateway.configure(readers={"gate": table | {"listen": f"{HOST}:{port}", "source": HOST}})
    gateway.start()
    gateway.wait_until(lambda: is_listening(port), "the listener")
    reader = cleanup.enter_context(socket.create_connection((HOST, port), timeout=30))
    for count, sample in enumerate(frames, 1):
        reader.sendall(sample["bytes"])
        assert reader.recv(7, socket.MSG_WAITALL) == bytes.fromhex("02 0007 FF 32 5447")
        check_against(sample["meaning"], subscriber.wait_for_events("gate", count=count)[-1])
    assert len(subscriber.events("gate")) == len(frames)


def check_against(meaning, read):
    kind, tag_id = re.search(r"(UID|EPC) ([0-9A-F]{16,})", meaning).groups()
    assert read["tag"] == {"id": tag_id, "protocol": {"UID": "iso15693", "EPC": "epc-gen2"}[kind]}
    if antenna := re.search(r"antenna byte 0x(\w\w)", meaning):
        assert sum(1 << each["port"] - 1 for each in read["antennas"]) == int(antenna[1], 16)
    else:
        assert "antennas" not in read
    if data := re.search(r"(\d+) blocks of (\d+) bytes.*item (\w+), owner ([\w-]+)", meaning):
        memory = bytes.fromhex(read["data"])
        assert len(memory) == int(data[1]) * int(data[2])
        # Where ISO 28560-3 keeps the item and its owner.
        assert memory[3:19].rstrip(b"\0").decode() == data[3]
        assert data[4].encode() in memory[21:34]
    else:
        assert "data" not in read
