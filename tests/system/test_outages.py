"""A reader that is not followed for a while: what is lost is announced, and nothing else is."""

import time
from datetime import datetime

from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from tests.support.readers import pass_tags
from tests.torture.machine import preload_shim

HOUR_S = 3600


def unix(date):
    return datetime.fromisoformat(date).timestamp()


def test_a_dead_gateway_is_a_loss_for_each_reader_without_a_copy(gateway, readers, subscriber):
    held = {"buffered": readers.add("buffered"), "waits": readers.add("waits", "notification")}
    readers.add("no-ack", "notification", acknowledge=False, settings={"port": True})
    readers.add("host", "host")
    scanning = {"cpr": Cpr("scan"), "scemtec": ScemtecReader("scan")}
    for name, reader in scanning.items():
        model = "feig-cpr" if name == "cpr" else name
        readers.attach(name, reader, {"model": model, "mode": "scan", "port": True})
    gateway.start()
    pass_tags(held["waits"])
    gateway.wait_until_ready()
    # What is stored after this shows that each reader's first note is.
    subscriber.wait_for_tags(pass_tags(held["buffered"]))
    assert not subscriber.events(type="loss")

    gateway.kill()
    killed_at = time.time()
    gateway.start()
    for name in ("no-ack", "host", *scanning):
        [loss] = subscriber.wait_for_events(name, "loss", cause="not_listening")
        assert unix(loss["since"]) <= killed_at < unix(loss["until"])
    for name, reader in held.items():
        subscriber.wait_for_tags(pass_tags(reader))
        assert not subscriber.events(name, "loss")


def test_a_link_that_was_down_is_a_loss(gateway, readers, subscriber):
    table = {"model": "feig-cpr", "mode": "scan", "port": True}
    readers.attach("desk", Cpr("scan"), table, serial=True)
    gateway.start()
    gateway.wait_until_ready()
    unplugged_at = time.time()
    readers.unplug("desk")
    gateway.wait_for_cause("desk is offline")
    plugged_in_at = time.time()
    readers.plug_in("desk")
    [loss] = subscriber.wait_for_events("desk", "loss", cause="not_listening")
    assert unix(loss["since"]) < unplugged_at + 0.1
    assert unix(loss["until"]) > plugged_in_at


def test_a_record_that_waited_for_days_is_marked(gateway, readers, subscriber):
    gate, switches = readers.add("gate"), preload_shim(gateway)
    gateway.start()
    gateway.wait_until_ready()
    gateway.stop()
    switches.clock_offset_s = 62 * HOUR_S
    tag_ids = pass_tags(gate, age_s=50 * HOUR_S) + pass_tags(gate)
    gateway.start()
    subscriber.wait_for_tags(tag_ids)
    assert [e.get("time_uncertain") for e in subscriber.events("gate", "read")] == [True, None]


def test_the_same_record_after_a_clear_and_a_kill_is_a_new_read(gateway, readers, subscriber):
    gate = readers.add("gate")
    gate.fill([iso15693(1)])
    [record] = gate.buffer._records
    gateway.start()
    gateway.wait_until(lambda: (gateway.state_dir / "forgotten").exists(), "the clear to be noted")
    gateway.wait_until(lambda: (gateway.state_dir / "forgotten").stat().st_size, "its bytes")
    gateway.kill()
    gate.buffer.add(record)
    gateway.start()
    reads = subscriber.wait_for_events("gate", "read", count=2)
    assert [read.get("possible_repeat") for read in reads] == [None, None]
