"""Dangers that do not stop the gateway, and that its status must name."""

import resource
import subprocess
import tempfile

import pytest

from tests.support.distance import Distance
from tests.support.history import ask_history
from tests.support.ledger import check_ledger, check_numbering
from tests.support.ports import HOST
from tests.support.readers import pass_tags
from tests.support.subscriber import Subscriber
from tests.support.waiting import wait_until

PROBLEM = "rfid_gateway_problem"


def test_a_journal_in_ram_is_named_and_reads_flow(gateway, readers, subscriber, cleanup):
    folder = cleanup.enter_context(tempfile.TemporaryDirectory(dir="/dev/shm"))
    gateway.configure(gateway={"state_dir": f"{folder}/state"})
    gate = readers.add("gate")
    command = [*gateway.command, "check", "--config", gateway.write_config()]
    checked = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "warning: the journal in" in checked.stderr
    gateway.start()
    subscriber.wait_for_problem("is in RAM")
    check_ledger(subscriber, "gate", pass_tags(gate))
    gateway.wait_until_ready()
    assert "\nrfid_journal_durable 0.0" in gateway.get("/metrics")[1]


@pytest.mark.parametrize("batch", [False, True])
def test_nobody_subscribing_is_named_until_somebody_does(gateway, readers, broker, cleanup, batch):
    gate = readers.add("gate", settings={"presence": True})
    gateway.configure(mqtt={"batch": batch})
    statuses = cleanup.enter_context(Subscriber(broker.port, "rfid/pi/status"))
    gateway.start()
    pass_tags(gate, 2)
    statuses.wait_for_problem("nobody subscribes to rfid/pi/gate/event")
    gateway.wait_until_ready()
    assert gateway.metric(PROBLEM, kind="no_subscribers") == 1
    gateway.wait_for_metric("rfid_mqtt_unheard_events_total", equals=4)

    # A backend that wants one type only is a backend too.
    topic = "rfid/pi/gate/events" if batch else "rfid/pi/gate/event/read"
    cleanup.enter_context(Subscriber(broker.port, topic))
    pass_tags(gate)
    gateway.wait_for_metric(PROBLEM, equals=0, kind="no_subscribers")
    assert "nobody" not in str(statuses.wait_for_status(where=lambda s: "nobody" not in str(s)))


@pytest.mark.parametrize("client_ids", [(None, None), ("one", "two")])
def test_two_gateways_under_one_name_say_so_and_both_deliver(
    gateway, make_gateway, readers, subscriber, client_ids
):
    gate, twin = readers.add("gate"), make_gateway()
    for each, client_id in zip((gateway, twin), client_ids, strict=True):
        each.configure(mqtt={"client_id": client_id})
        each.start()
    subscriber.wait_for_problem("another gateway has the same name")
    for each in (gateway, twin):
        each.wait_for_metric(PROBLEM, kind="duplicate_name")
    wait_until(lambda: not gateway.causes() and not twin.causes(), "both to be connected at once")
    check_ledger(subscriber, "gate", pass_tags(gate, 3))


def test_a_crash_and_a_lost_link_are_not_taken_for_another_gateway(
    gateway, broker, subscriber, make_proxy
):
    proxy = make_proxy(broker.port)
    gateway.configure(mqtt={"url": f"mqtt://{HOST}:{proxy.port}"})
    gateway.start()
    first = subscriber.wait_for_status(online=True)["run"]
    proxy.abandon()
    gateway.kill()
    gateway.start()
    for connections in (1, 2, 3):
        gateway.wait_for_metric("rfid_mqtt_connections_total", equals=connections)
        subscriber.wait_for_status(online=True, where=lambda status: status["run"] != first)
        proxy.cut()
    assert "another gateway" not in gateway.output


def test_a_long_round_trip_is_named_until_batches_are_on(gateway, readers, broker, subscriber, own):
    gate = readers.add("gate", buffer_size=5000)
    gateway.configure(mqtt={"url": own(Distance(broker.port, 0.08)).start().url})
    tags = pass_tags(gate, 5000)
    gateway.start()
    subscriber.wait_for_problem("set `batch = true`")
    assert gateway.causes() == []
    gateway.configure(mqtt={"batch": True})
    gateway.reload()
    check_ledger(subscriber, "gate", tags)
    assert gateway.metric(PROBLEM, kind="round_trip") == 0


@pytest.mark.parametrize("ending", ["reboot", "recovery"])
def test_reads_lost_to_a_failing_disk_are_told_at_once_and_once(
    gateway, readers, subscriber, ending
):
    door = readers.add("door", "notification", acknowledge=False, settings={"port": True})
    gateway.start()
    gateway.wait_until_ready()
    subscriber.wait_for_tags(pass_tags(door))

    def told():
        return sum(loss["count"] for loss in subscriber.events("door", "loss") if "count" in loss)

    unlimited = resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
    for lost in (3, 6):
        pass_tags(door, 3)
        wait_until(lambda lost=lost: told() == lost, "the loss")
    subscriber.wait_for_problem("cannot use the journal")
    (stream,) = ask_history(subscriber, "door")["earlier_streams"]
    assert ask_history(subscriber, "door", stream=stream)["events"] == subscriber.events(
        "door", "loss"
    )
    if ending == "reboot":
        gateway.kill()
        gateway.start()
    else:
        resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE, unlimited)
    subscriber.wait_for_tags(pass_tags(door))
    assert told() == 6
    # The journal has the period too, in case the broker has dropped those.
    assert subscriber.events("door", "loss")[-1]["stream"] != stream
    check_numbering(subscriber, "door")
