"""How old a read is taken to be."""

from math import inf

import pytest

from adapters.interface.reports import Read
from gateway.homeassistant.freshness import Freshness


def online_at(now):
    freshness = Freshness()
    freshness.set_online(now, online=True)
    return freshness


@pytest.mark.parametrize(
    ("mode", "known", "earliest"),
    [
        ("host", {}, 100),
        ("scan", {}, 100),
        ("buffered", {"read_at": 40, "not_before": 30}, 40),
        ("buffered", {"not_before": 30}, 30),
        ("buffered", {}, -inf),
        ("buffered", {"read_at": 100, "possible_repeat": True}, -inf),
        ("notification", {"read_at": 40}, 40),
        ("notification", {}, -inf),
    ],
)
def test_a_read_is_as_old_as_it_may_be(mode, known, earliest):
    assert online_at(0).earliest(Read(b"\1", **known), 100, mode, trusted=False) == earliest


@pytest.mark.parametrize("mode", ["scan", "notification"])
def test_what_pours_in_after_coming_online_is_a_backlog(mode):
    freshness = online_at(0)

    def fresh(*times):
        return [at for at in times if freshness.earliest(Read(b"\1"), at, mode, trusted=True) == at]

    assert fresh(0.1, 0.9, 1.7, 3, 3.1) == [3, 3.1]
    freshness.set_online(4, online=True)
    assert fresh(4.1) == [4.1]
    freshness.set_online(5, online=False)
    assert fresh(20) == []
    freshness.set_online(20, online=True)
    assert fresh(20.1, 22) == [22]
