"""`mqtt.url` as a list: nodes that die or freeze under load."""

import json
import signal
import time
from collections import Counter
from contextlib import ExitStack
from itertools import count

import pytest

from adapters.simulators.wire import Background
from gateway.mqtt.publisher import in_own_order
from tests.support import nats
from tests.support.broker import Broker
from tests.support.gateway import Gateway
from tests.support.readers import Readers, Traffic, pass_tags
from tests.support.subscriber import Subscriber
from tests.support.waiting import wait_until

ELECTION_S = 90


def test_a_fleet_spreads_over_the_nodes_and_over_the_survivors():
    orders = Counter(tuple(in_own_order(tuple("abc"), f"pi-{n}")) for n in range(6000))
    assert len(orders) == 6
    assert all(900 < gateways < 1100 for gateways in orders.values())


def test_the_next_node_gets_what_the_dead_one_did_not_acknowledge(
    gateway, readers, broker, subscriber, own, tmp_path
):
    doomed = own(Broker(tmp_path / "doomed"))
    doomed.start()
    gate = readers.add("gate")
    urls = (doomed.url, broker.url)
    gateway.configure(mqtt={"url": urls if in_own_order(urls, "pi")[0] == urls[0] else urls[::-1]})
    gateway.start()
    gateway.wait_until_ready()
    assert not subscriber.messages

    doomed.signal(signal.SIGSTOP)
    tags = pass_tags(gate, 50)
    gateway.wait_for_metric("rfid_journal_pending_events", equals=50)
    doomed.kill()
    subscriber.wait_for_tags(tags)
    assert subscriber.tag_ids() == tags
    subscriber.wait_for_status(online=True)
    subscriber.wait_for_status("gate", online=True)

    late_will = subscriber.statuses()[-1] | {"online": False}
    subscriber.publish(
        "rfid/pi/status", json.dumps(late_will).replace(" ", "").encode(), retain=True
    )
    wait_until(lambda: late_will in subscriber.statuses(), "the will")
    subscriber.wait_for_status(online=True)
    assert gateway.stop() == 0
    subscriber.wait_for_status(online=False)


@pytest.fixture
def nodes(own, tmp_path):
    nodes = [own(nats.Node(tmp_path / f"node-{number}")) for number in range(3)]
    nats.start_cluster(nodes)
    return nodes


@pytest.fixture
def fleet(nodes, own, cleanup, tmp_path):
    """A running gateway with a reader for each node, all with the same list."""
    fleet, urls = {}, tuple(node.url for node in nodes)
    background = cleanup.enter_context(Background())
    for node in nodes:
        name = next(f"pi-{n}" for n in count() if in_own_order(urls, f"pi-{n}")[0] == node.url)
        gateway = own(Gateway(tmp_path / name, urls))
        gateway.configure(gateway={"id": name})
        fleet[gateway] = Readers(gateway, background).add("gate")
        gateway.start()
        gateway.wait_until_ready()
    return fleet


@pytest.mark.cluster
@pytest.mark.timeout(400)
@pytest.mark.parametrize("fault", ["leader killed", "follower killed", "leader frozen"])
def test_no_read_is_missing_after_a_node_fails(nodes, fleet, cleanup, fault):
    leader = nats.leader(nodes)
    followers = [node for node in nodes if node is not leader]
    victim = leader if "leader" in fault else followers[0]
    backend = cleanup.enter_context(Subscriber(followers[1].port, "rfid/#"))

    def all_deliver(events):
        for gateway, before in [(each, delivered(each)) for each in fleet]:
            wait_for_deliveries(gateway, before + events)

    with ExitStack() as stack:
        traffic = {each: stack.enter_context(Traffic(fleet[each], burst=1)) for each in fleet}
        all_deliver(200)
        victim.signal(signal.SIGKILL if "killed" in fault else signal.SIGSTOP)
        failed_at = time.monotonic()
        all_deliver(200)
        outage_s = time.monotonic() - failed_at
        if "frozen" in fault:
            victim.signal(signal.SIGCONT)
        all_deliver(300)

    for gateway in fleet:
        wait_for_deliveries(gateway, len(traffic[gateway].tag_ids))
    tags = [tag for each in traffic.values() for tag in each.tag_ids]
    try:
        backend.wait_for_tags(tags, timeout_s=ELECTION_S)
    finally:
        reads = len(backend.tag_ids())
        repeats = len(backend.event_messages()) - len(backend.events())
        print(f"\n{fault}: {reads} of {len(tags)} reads, {repeats} repeats, {outage_s:.1f} s")
    assert reads == len(tags)
    wait_until(lambda: all(map(hears_commands, fleet)), "subscriptions to commands", ELECTION_S)
    for node in filter(lambda node: node.running, nodes):
        # While a node is away, nats-server may fail to set up a new subscription with QoS 1.
        with Subscriber(node.port, "rfid/+/status", qos=0) as latecomer:
            wait_until(
                lambda: online(latecomer) == {gateway.name: True for gateway in fleet},
                lambda: f"all to be online on {node.name}: {online(latecomer)}",  # noqa: B023
            )


@pytest.mark.cluster
def test_a_node_without_a_majority_acknowledges_nothing(nodes, fleet):
    leader = nats.leader(nodes)
    gateway, gate = list(fleet.items())[nodes.index(leader)]
    pass_tags(gate)
    gateway.wait_for_metric("rfid_delivery_seconds_count", equals=1)
    for node in nodes:
        if node is not leader:
            node.signal(signal.SIGSTOP)
    pass_tags(gate, 10)
    gateway.wait_until(
        lambda: delivered(gateway) > 1 or not gateway.metric("rfid_mqtt_connected"),
        "an acknowledgement, or the connection's end",
        ELECTION_S,
    )
    assert delivered(gateway) == 1


def delivered(gateway):
    return gateway.metric("rfid_delivery_seconds_count")


def wait_for_deliveries(gateway, events):
    gateway.wait_until(lambda: delivered(gateway) >= events, f"{events} deliveries", ELECTION_S)


def hears_commands(gateway):
    return not gateway.metric("rfid_gateway_problem", kind="subscription_refused")


def online(subscriber):
    return {m.topic.split("/")[1]: m.json["online"] for m in subscriber.messages[:]}
