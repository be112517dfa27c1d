"""What `tail` and `demo` say of an event."""

import pytest

from gateway.cli.printer import details

TAG = {"tag": {"id": "E0040150", "protocol": "iso15693"}}
BOOK = TAG | {"library": {"item_id": "4711", "title": "Kalevala"}}


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"type": "gate_alarm", **BOOK}, 'item 4711 "Kalevala"'),
        ({"type": "gate_alarm", **TAG, "antennas": [{"port": 2}]}, "E0040150  iso15693  antenna 2"),
        ({"type": "read", **TAG, "data": "0000"}, "E0040150  iso15693  blank memory"),
        ({"type": "read", **TAG, "data": "0010"}, 'E0040150  iso15693  data="0010"'),
        ({"type": "passage", **BOOK, "direction": "in"}, 'item 4711 "Kalevala"  went in'),
        ({"type": "visitors", "aisle": 2, "in": 3, "out": 0}, "3 in, 0 out, at aisle 2"),
    ],
)
def test_a_librarys_events_are_told_in_words(event, words):
    assert details(event) == words
