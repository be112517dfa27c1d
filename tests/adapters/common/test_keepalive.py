from types import SimpleNamespace

import pytest

from adapters.common import keepalive
from adapters.common.keepalive import KeepaliveWatch


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(keepalive, "time", clock)
    return clock


@pytest.mark.parametrize("interval_s", [None, 0])
def test_a_quiet_reader_without_keepalives_is_no_fault(clock, interval_s):
    watch = KeepaliveWatch(interval_s)
    clock.now = 1e6
    assert watch.overdue() is None


@pytest.mark.parametrize(
    ("interval_s", "keepalives_at", "limit_s"),
    [
        pytest.param(10, [], 30, id="configured"),
        pytest.param(None, [0], 90, id="assumed"),
        pytest.param(None, [0, 5, 10], 15, id="learnt"),
        pytest.param(None, [0, 5, 500, 500, 505], 15, id="learnt across an outage"),
    ],
)
def test_three_missed_keepalives_are_overdue(clock, interval_s, keepalives_at, limit_s):
    watch = KeepaliveWatch(interval_s)
    for clock.now in keepalives_at:
        watch.heard()
        watch.keepalive()
    clock.now += limit_s - 1
    assert watch.overdue() is None
    clock.now += 1
    assert "keepalives have stopped" in watch.overdue()
