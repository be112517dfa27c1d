from adapters.simulators.tags import iso15693
from tests.support.ledger import check_numbering
from tests.support.waiting import wait_until

INVENTORY = 0xB0


def test_a_resting_tag_outlasts_an_outage_and_a_crash(gateway, readers, subscriber):
    keys = {"presence": True, "depart_after_s": 0.2, "timeout_s": 0.3, "poll_ms": 10}
    desk = readers.add("desk", "host", settings=keys | {"antenna_names": {"1": "desk"}})
    stays, leaves = iso15693(1), iso15693(2)

    def polled_again():
        polls = desk.counts[INVENTORY]
        wait_until(lambda: desk.counts[INVENTORY] > polls + 30, "more inventories")

    desk.place(stays)
    desk.place(leaves)
    gateway.start()
    subscriber.wait_for_events("desk", "arrived", count=2)
    desk.faults.silent = True
    subscriber.wait_for_status("desk", online=False)
    desk.faults.silent = False
    polled_again()
    gateway.kill()
    desk.remove(leaves)
    gateway.start()
    subscriber.wait_for_events("desk", "departed")
    polled_again()

    told = [(e["type"], e["tag"]["id"]) for e in subscriber.events("desk") if "tag" in e]
    assert [type_ for type_, id_ in told if id_ == stays.hex] == ["read", "arrived"]
    assert [type_ for type_, id_ in told if id_ == leaves.hex] == ["read", "arrived", "departed"]
    check_numbering(subscriber, "desk")
