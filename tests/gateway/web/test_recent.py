from hypothesis import given
from hypothesis import strategies as st

from gateway.journal import Stored
from gateway.web.recent import MAX_BYTES, MAX_EVENTS, RATE_SECONDS, Recent


def stored(payloads, type_="read"):
    return [Stored(0, type_, payload, 0) for payload in payloads]


@given(st.lists(st.integers(0, 2 * MAX_EVENTS), max_size=8))
def test_a_cursor_gives_the_newest_of_what_came_since(batch_sizes):
    recent, added, cursors = Recent(), [], {}
    for size in batch_sizes:
        cursors[recent.cursor] = len(added)
        batch = [b"%d" % (len(added) + n) for n in range(size)]
        recent.add("gate", stored(batch))
        added += batch
    for cursor, seen in cursors.items():
        assert recent.after(cursor) == added[seen:][-MAX_EVENTS:]
    assert recent.after(recent.cursor) == []


def test_a_cursor_of_another_run_or_a_garbled_one_gives_everything():
    recent, earlier = Recent(), Recent()
    for each in (recent, earlier):
        each.add("gate", stored([b"1"]))
    for cursor in ("", earlier.cursor, recent.cursor + "x", recent.cursor + "9" * 5000):
        assert recent.after(cursor) == [b"1"]


def test_large_events_leave_room_for_fewer_but_the_newest_is_always_kept():
    recent = Recent()
    recent.add("gate", stored([bytes(MAX_BYTES // 4)] * 9))
    assert len(recent.after("")) == 4
    recent.add("gate", stored([bytes(MAX_BYTES + 1)]))
    assert recent.after("") == [bytes(MAX_BYTES + 1)]


def test_the_rate_counts_every_read_of_whole_seconds_and_nothing_else():
    now = 1000.5
    recent = Recent(lambda: now)
    for _ in range(2 * RATE_SECONDS):
        now += 1
        recent.add("gate", stored([b"{}"] * 150) + stored([b"{}"], "alarm"))
    assert recent.reads_per_second() == [150] * RATE_SECONDS
    now += 3
    assert recent.reads_per_second()[-4:] == [150, 150, 0, 0]
    assert (recent.last_read_age_s("gate"), recent.last_read_age_s("exit")) == (3, None)
