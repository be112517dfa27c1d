"""Every `arrived` gets its `departed`, with true times, whatever happens in between."""

import time
from datetime import datetime

from adapters.simulators.tags import iso15693
from tests.support.ledger import check_numbering
from tests.torture.machine import preload_shim

STAYING = {"presence": True, "depart_after_s": 3600}
STEP_S = -86_400


def test_a_reload_or_a_restart_ends_the_stays_that_it_orphans(gateway, readers, subscriber):
    tables = gateway.config["readers"]
    for name in ("off", "removed", "filtered", "changed", "renamed", "kept"):
        readers.add(name, "host", settings=STAYING).place(iso15693(1))
    gateway.start()
    subscriber.wait_for_events(type="arrived", count=len(tables))

    tables["off"]["presence"] = False
    tables["filtered"]["drop_prefixes"] = ["E0"]
    tables["changed"]["mode"] = "buffered"
    tables["kept"]["poll_ms"] = 40
    del tables["removed"]
    gateway.reload()
    subscriber.wait_for_events(type="departed", count=4)
    assert 'reader="removed"' not in gateway.get("/metrics")[1]
    gateway.kill()
    tables["new"] = tables.pop("renamed")
    gateway.start()
    subscriber.wait_for_events("renamed", "departed")
    subscriber.wait_for_events("new", "arrived")

    for name in ("off", "removed", "filtered", "changed", "renamed"):
        assert [event["forced"] for event in subscriber.events(name, "departed")] == [True]
        check_numbering(subscriber, name)
    assert not subscriber.events("kept", "departed")


def test_a_stay_keeps_its_length_when_the_clock_is_set_between_runs(gateway, readers, subscriber):
    clock = preload_shim(gateway)
    desk = readers.add("desk", "host", settings=STAYING)
    desk.place(iso15693(1))
    began_at = time.monotonic()
    gateway.start()
    subscriber.wait_for_events("desk", "arrived")
    gateway.stop()
    clock.clock_offset_s = STEP_S
    gateway.start()
    gateway.wait_until_ready()
    desk.place(iso15693(2))
    subscriber.wait_for_events("desk", "arrived", count=2)
    gateway.config["readers"]["desk"]["presence"] = False
    gateway.reload()
    subscriber.wait_for_events("desk", "departed", count=2)

    first, second = sorted(subscriber.events("desk", "departed"), key=lambda e: e["tag"]["id"])
    arrivals = [datetime.fromisoformat(e["time"]) for e in subscriber.events("desk", "arrived")]
    between_s = (arrivals[1] - arrivals[0]).total_seconds() - STEP_S
    assert between_s - 0.1 < first["dwell_s"] < time.monotonic() - began_at
    assert second["dwell_s"] >= 0
