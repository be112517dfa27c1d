import json

import msgspec
import pytest

from adapters.simulators import books
from gateway.patrons import StoredEvents, hides_bytes, judging
from gateway.settings import ReaderConfig

CARD = books.danish("P-90210", usage=books.PATRON).hex().upper()
BOOK = books.danish("4711").hex().upper()
ANONYMOUS = {"format": "iso28560-3", "usage": "patron", "usage_code": 8}
NAMED = ANONYMOUS | {"item_id": "P-90210", "title": "A name"}
LIBRARY = {"decode": ["library"]}
SAME = None


def table(**keys):
    return ReaderConfig(model="feig-lr1002", mode="buffered", **keys)


@pytest.mark.parametrize(
    ("keys", "stored", "shown"),
    [
        (LIBRARY, {"data": CARD, "library": NAMED}, {"library": ANONYMOUS}),
        ({}, {"library": NAMED}, {"library": ANONYMOUS}),
        (LIBRARY, {"data": CARD}, {}),
        (LIBRARY, {"data": CARD[:24]}, {}),
        (LIBRARY | {"first_block": 1}, {"data": CARD[8:]}, {}),
        (LIBRARY, {"raw": CARD, "reason": "x"}, {"raw": "", "reason": "x", "withheld": True}),
        (LIBRARY, {"data": BOOK}, SAME),
        (LIBRARY, {"data": BOOK, "library": {"format": "iso28560-3", "title": '"raw":'}}, SAME),
        (LIBRARY | {"patron_ids": True}, {"data": CARD, "library": NAMED}, SAME),
        ({}, {"data": CARD}, SAME),
        ({}, {"raw": CARD}, SAME),
    ],
)
def test_history_goes_by_the_keys_of_today(keys, stored, shown):
    head = {"id": "s-gate-1", "seq": 1}
    payload = msgspec.json.encode(head | stored)
    found = StoredEvents([table(**keys)]).shown(payload)
    assert found == payload if shown is SAME else json.loads(found) == head | shown


def test_a_removed_readers_history_shows_no_more_than_the_others():
    payload = msgspec.json.encode({"library": NAMED})
    for others in ({}, {"a": table(patron_ids=True), "b": table()}):
        assert b"P-90210" not in StoredEvents(judging("gone", others)).shown(payload)


def test_an_undecodable_inventory_keeps_its_tag_ids():
    """A plug-in may put anything there."""
    polled = ReaderConfig(model="feig-lr1002", mode="host", **LIBRARY)
    plug_in = ReaderConfig(model="acme", mode="host", **LIBRARY)
    assert [hides_bytes(each) for each in (polled, plug_in, table(**LIBRARY))] == [
        *(False, True, True)
    ]
    stored_in_another_mode = msgspec.json.encode({"raw": CARD})
    assert CARD.encode() not in StoredEvents([polled]).shown(stored_in_another_mode)
