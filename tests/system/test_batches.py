"""Batches and pace, and events that are too large in either form."""

import json
import subprocess
import time

import pytest

from tests.support.ledger import check_ledger
from tests.support.ports import HOST
from tests.support.readers import pass_tags
from tests.support.waiting import TIMEOUT_S, wait_until

BOTH_FORMS = pytest.mark.parametrize("batch", [False, True], ids=["single", "batch"])
BLOCKS = 13
SMALL, LARGE = 1, 32
LARGE_DATA = b"00" * BLOCKS * LARGE


def start_with(gateway, gate, block_sizes):
    tags = [tag for size in block_sizes for tag in pass_tags(gate, block_size=size)]
    gateway.start()
    return tags


def test_batches_have_all_types_in_order_within_the_limit_and_a_lone_event_goes_alone(
    gateway, readers, subscriber
):
    gate = readers.add("gate", buffer_size=2000, settings={"presence": True})
    gateway.configure(mqtt={"batch": True, "max_message_kb": 10})
    tags = pass_tags(gate, 600)
    gateway.start()
    check_ledger(subscriber, "gate", tags)
    batches = subscriber.batches("gate")
    assert 9 << 10 < max(len(batch.payload) for batch in batches) <= 10 << 10
    assert {event["type"] for event in batches[0].json} == {"read", "arrived"}

    exit_ = readers.add("exit")
    gateway.reload()
    check_ledger(subscriber, "exit", pass_tags(exit_))
    assert not [message for message in subscriber.messages if "/event/" in message.topic]


def test_a_denied_batch_is_kept(gateway, readers, broker, subscriber):
    broker.configure(acl=["topic write rfid/pi/status", "topic write rfid/pi/+/status"])
    gate = readers.add("gate")
    gateway.configure(mqtt={"batch": True})
    tags = pass_tags(gate, 50)
    gateway.start()
    gateway.wait_for_cause("refuses the events of gate: not authorized")
    broker.change_acl(["topic write rfid/#"])
    check_ledger(subscriber, "gate", tags)
    assert gateway.metric("rfid_events_set_aside_total") == 0


@BOTH_FORMS
@pytest.mark.parametrize("limit", ["message_size_limit 700", "max_packet_size 700", "hangs up"])
def test_one_event_above_the_brokers_limit_is_set_aside(
    gateway, readers, broker, subscriber, make_proxy, limit, batch
):
    if limit == "hangs up":
        proxy = make_proxy(broker.port)
        proxy.up.cut_at = lambda piece: LARGE_DATA in piece
        gateway.configure(mqtt={"url": f"mqtt://{HOST}:{proxy.port}"})
    else:
        broker.configure(extra=[limit])
    gateway.configure(mqtt={"batch": batch})
    gate = readers.add("gate", data_blocks=BLOCKS)
    tags = start_with(gateway, gate, [SMALL, SMALL, LARGE, SMALL, SMALL])
    large = tags.pop(2)
    subscriber.wait_for_events("gate", "loss", cause="event_too_large")
    assert subscriber.tag_ids("gate") == tags
    assert json.loads((gateway.state_dir / "set-aside.jsonl").read_text())["tag"]["id"] == large
    gateway.wait_until_ready()


@BOTH_FORMS
def test_a_broker_that_hangs_up_on_a_topic_costs_no_event_and_blocks_no_other(
    gateway, readers, broker, subscriber, make_proxy, batch
):
    proxy = make_proxy(broker.port)
    denied = []

    def deny(piece):
        denied.extend([piece] * (b"/gate/event" in piece))
        return b"/gate/event" in piece

    proxy.up.cut_at = deny
    gateway.configure(mqtt={"url": f"mqtt://{HOST}:{proxy.port}", "batch": batch})
    exit_ = readers.add("exit")
    tags = start_with(gateway, readers.add("gate", data_blocks=BLOCKS), [LARGE, SMALL])
    gateway.wait_for_cause("refuses the events of gate: it hangs up")
    check_ledger(subscriber, "exit", pass_tags(exit_, 20))
    wait_until(lambda: any(LARGE_DATA not in piece for piece in denied), "the smaller event's try")
    proxy.up.cut_at = lambda _: False
    check_ledger(subscriber, "gate", tags)


def test_batches_shrink_when_the_broker_begins_to_hang_up_on_large_ones(
    gateway, readers, broker, subscriber, make_proxy
):
    proxy, gate = make_proxy(broker.port), readers.add("gate")
    gateway.configure(mqtt={"url": f"mqtt://{HOST}:{proxy.port}", "batch": True})
    gateway.start()
    check_ledger(subscriber, "gate", tags := pass_tags(gate, 500))
    connections = proxy.connections
    proxy.up.cut_at = lambda piece: any(len(batch) > 15_000 for batch in piece.split(b"/events"))
    check_ledger(subscriber, "gate", tags + pass_tags(gate, 200))
    assert 1 < proxy.connections - connections < 10


def test_a_clean_stop_waits_for_paced_statuses(gateway, readers, subscriber):
    for name in "abc":
        readers.add(name)
    gateway.configure(mqtt={"max_messages_per_s": 50})
    gateway.start()
    for name in "abc":
        subscriber.wait_for_status(name, online=True)
    assert gateway.stop() == 0
    for name in "abc":
        subscriber.wait_for_status(name, online=False)


def test_the_pace_is_kept_and_batches_grow_under_it(gateway, readers, subscriber):
    gate = readers.add("gate")
    gateway.configure(mqtt={"max_messages_per_s": 50})
    gateway.start()
    gateway.wait_until_ready()
    started = time.monotonic()
    check_ledger(subscriber, "gate", tags := pass_tags(gate, 51))
    assert time.monotonic() - started >= 1

    gateway.configure(mqtt={"max_messages_per_s": 2, "batch": True})
    gateway.reload()
    started = time.monotonic()
    for _ in range(10):
        tags += pass_tags(gate)
        wait_until(lambda: not gate.buffer, "the clear")
    check_ledger(subscriber, "gate", tags)
    assert len(subscriber.batches("gate")) <= 1 + 2 * (time.monotonic() - started)


def test_tail_prints_each_event_of_a_batch(gateway, readers, cleanup):
    gate = readers.add("gate")
    gateway.configure(mqtt={"batch": True})
    gateway.start()
    command = [*gateway.command, "tail", "--config", gateway.write_config(), "--json", "--count=3"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    tail = cleanup.enter_context(subprocess.Popen(command, **pipes))
    cleanup.callback(tail.kill)
    assert "Following" in tail.stderr.readline()
    tags = pass_tags(gate, 5)
    printed = tail.communicate(timeout=TIMEOUT_S)[0].splitlines()
    assert [json.loads(line)["tag"]["id"] for line in printed] == tags[:3]
