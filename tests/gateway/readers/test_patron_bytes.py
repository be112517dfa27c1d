import pytest

from adapters import Read, Undecodable
from adapters.simulators import books

CARD = books.danish("P-90210", usage=books.PATRON)


@pytest.mark.parametrize(
    ("keys", "hidden"),
    [
        ({"decode": ["library"]}, True),
        ({"security_gate": True}, True),
        ({"decode": ["library"], "patron_ids": True}, False),
        ({"decode": ["epc"]}, False),
    ],
)
async def test_bytes_that_cannot_be_judged_are_withheld_in_a_library(running, keys, hidden):
    async with running(first_block=1, **keys) as bench:
        later_blocks = Read(b"\x01", data=CARD[4:])
        await bench.sink.store([Undecodable(CARD[::-1], "cut short"), later_blocks])
    undecodable, read = (e for e in bench.events if e["type"] in ("undecodable", "read"))
    assert undecodable["reason"] == "cut short"
    assert (undecodable["raw"], undecodable.get("withheld"), read.get("data")) == (
        ("", True, None) if hidden else (CARD[::-1].hex().upper(), None, CARD[4:].hex().upper())
    )
