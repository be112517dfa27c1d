import pytest

from adapters.feig.protocol.timer import TRUSTED_S, ReaderTimer

HOUR_MS = 3_600_000


def asked_at_1000(timer_ms):
    timer = ReaderTimer()
    timer.note(timer_ms, 1000)
    return timer


@pytest.mark.parametrize(
    ("asked_ms", "record_ms", "read_at"),
    [
        pytest.param(3 * HOUR_MS, HOUR_MS, 1000 - 7200, id="two hours old"),
        pytest.param(HOUR_MS, 23 * HOUR_MS, 1000 - 7200, id="before the timer wrapped"),
        pytest.param(24 * HOUR_MS - 100, 400, 1000.5, id="wrapped since we asked"),
        pytest.param(HOUR_MS, HOUR_MS + 3000, 1001, id="a little ahead is now"),
    ],
)
def test_a_record_is_dated_back_by_its_age(asked_ms, record_ms, read_at):
    assert asked_at_1000(asked_ms).read_at(record_ms, 1001) == pytest.approx(read_at)


def test_no_date_is_made_up():
    timer = asked_at_1000(HOUR_MS)
    assert ReaderTimer().read_at(0, 1000) is None
    assert timer.read_at(None, 1000) is None
    assert timer.read_at(0, 1001 + TRUSTED_S) is None
    timer.forget()
    assert timer.read_at(0, 1000) is None
