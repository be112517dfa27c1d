"""Visitors from a gate's counter to the broker and the metrics, over a kill."""

from tests.support.cells import Cell


def test_each_visitor_is_counted_once_and_gates_without_a_counter_say_so(
    gateway, readers, subscriber
):
    def metric(aisle, direction):
        return gateway.metric(
            "rfid_visitors_total", reader="gate", aisle=aisle, direction=direction
        )

    keys = {"people_counter": True}
    gate = readers.add("gate", settings=keys)
    counter = gate.fit_people_counter((443_631, 447_560, 0, 0))
    readers.add("plain", settings=keys)
    other, _, table = Cell("scemtec", "host", keys=keys).build()
    readers.attach("other", other, table | {"port": True})
    gateway.start()
    for name, words in (("plain", "has no people counter"), ("other", "cannot ask this reader")):
        subscriber.wait_for_status(name, lambda status, w=words: w in str(status["problems"]))
    gateway.wait_until_ready()
    gateway.wait_until(lambda: counter.counts, "a first reading")
    assert [metric(aisle, way) for aisle in "12" for way in ("in", "out")] == [0, 0, 0, 0]

    gate.pass_aisle(1, people_in=3, people_out=1)
    subscriber.wait_for_events("gate", "visitors")
    gateway.kill()
    gate.pass_aisle(2, people_in=40, people_out=30)
    gateway.start()
    subscriber.wait_for_events("gate", "visitors", aisle=2)
    events = {e["id"]: (e["aisle"], e["in"], e["out"]) for e in subscriber.events(type="visitors")}
    assert list(events.values()) == [(1, 3, 1), (2, 40, 30)]
    assert (metric("1", "in"), metric("2", "in"), metric("2", "out")) == (0, 40, 30)
    assert set(counter.counts) == {0x77}
