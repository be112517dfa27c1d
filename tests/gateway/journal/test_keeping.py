"""Delivered events: kept, found again, and deleted."""

import re
import sqlite3
import time
from contextlib import closing

import pytest

from gateway import metrics
from gateway.journal import JournalError, rescue, retention
from gateway.journal.folder import Folder

HOUR_S = 3600


def seqs(page):
    return [event["seq"] for event in page.events]


def change_deliveries(folder, changes):
    with closing(sqlite3.connect(folder / "journal.db")) as sql, sql:
        sql.execute(f"UPDATE deliveries SET {changes}")


async def delivered(opened, count, **options):
    async with opened(keep_s=HOUR_S, **options) as each:
        await each.add("gate", count, padding=100)
        return await each.drain("gate")


async def test_a_page_has_kept_and_waiting_events_alike_after_a_restart(opened):
    events = await delivered(opened, 30)
    async with opened(keep_s=HOUR_S) as each:
        await each.add("gate", 10)
        assert (each.journal.kept, each.journal.pending) == (30, 10)
        page = await each.page(25, 8)
        assert (page.first_seq, page.last_seq, seqs(page)) == (1, 40, list(range(26, 34)))
        assert page.events[:5] == events[25:]
        assert seqs(await each.page(40)) == seqs(await each.page(2**63 - 1)) == []
        assert seqs(await each.page(0, 0)) == []
        assert await each.page(stream="another") is None


async def test_a_page_ends_at_its_size_and_passes_over_what_no_page_can_hold(opened):
    async with opened(keep_s=HOUR_S) as each:
        for padding in (100, 5000, 100, 100, 100):
            await each.add("gate", padding=padding)
        assert seqs(await each.page(max_bytes=800)) == [1, 3, 4]


async def test_deleting_is_on_time_without_any_read_and_leaves_no_trace(opened, tmp_path):
    async with opened(keep_s=0.5) as each:
        await each.add("gate", 300, padding=100)
        await each.drain("gate")
        await each.until(lambda: each.journal.kept)

        def traces():
            return [path for path in tmp_path.iterdir() if b"x" * 20 in path.read_bytes()]

        await each.until(lambda: not each.journal.kept and not traces())
        # A disk that fills up must find the log with room of its own.
        await each.until(lambda: (tmp_path / "journal.db-wal").stat().st_blocks > 1000)
        page = await each.page()
    assert (page.first_seq, page.last_seq, page.events) == (301, 300, [])


async def test_only_the_periods_whose_time_is_up_are_deleted(opened, tmp_path):
    await delivered(opened, 10)
    change_deliveries(tmp_path, f"monotonic = monotonic - {2 * HOUR_S}")
    async with opened(keep_s=3 * HOUR_S) as each:
        await each.add("gate", 5)
        await each.drain("gate")
    async with opened(keep_s=3 * HOUR_S) as each:
        each.journal.set_keep(HOUR_S)
        await each.until(lambda: each.journal.kept == 5)
        assert seqs(await each.page()) == [11, 12, 13, 14, 15]
        each.journal.set_keep(0)
        await each.until(lambda: not each.journal.kept)


@pytest.mark.parametrize(
    ("changes", "kept"),
    [
        ("unix = unix - 1e8", 10),
        ("unix = unix + 1e8", 10),
        ("boot = 'earlier', unix = unix - 1e8", 0),
        ("boot = 'earlier'", 10),
    ],
    ids=["clock set forward", "clock set back", "off for years", "rebooted"],
)
async def test_the_date_counts_only_across_a_reboot(opened, tmp_path, changes, kept):
    await delivered(opened, 10)
    change_deliveries(tmp_path, changes)
    async with opened(keep_s=time.monotonic() + HOUR_S) as each:
        await each.add("gate")
        assert each.journal.kept == kept


async def test_a_large_deletion_is_spread_over_commits(opened, monkeypatch):
    await delivered(opened, 100)
    monkeypatch.setattr(retention, "MAX_DELETED", 7)
    async with opened(keep_s=0) as each:
        await each.until(lambda: not each.journal.kept)


async def test_kept_events_give_way_oldest_first_and_never_fill_the_journal(opened, tmp_path):
    before = metrics.REGISTRY.get_sample_value("rfid_journal_given_way_events_total")
    async with opened(cap_bytes=256 << 10, keep_s=HOUR_S) as each:
        await each.add("old", 100, padding=200)
        await each.drain("old")
    change_deliveries(tmp_path, "monotonic = monotonic - 1000")
    async with opened(cap_bytes=256 << 10, keep_s=HOUR_S) as each:
        await each.add("quiet", 2)
        await each.drain("quiet")
        for _ in range(200):
            assert await each.add("gate", 10, padding=200)
            await each.drain("gate")
        page = await each.page()
        assert seqs(await each.page(reader="old")) == []
        assert seqs(await each.page(reader="quiet")) == [1, 2]
        assert 400 < len(page.events) < 700
        assert seqs(page) == list(range(page.first_seq, 2001))
        assert each.journal.room_bytes > 200 << 10
        given_way = metrics.REGISTRY.get_sample_value("rfid_journal_given_way_events_total")
        assert given_way - before == 100 + page.first_seq - 1

        waiting = 0
        while await each.add("gate", 10, padding=200):
            waiting += 10
        assert (each.journal.kept, waiting > 400) == (0, True)
        assert len(await each.drain("gate")) == waiting


async def test_a_rescue_keeps_history_under_the_old_stream_and_sends_none_of_it_again(
    opened, tmp_path
):
    stream = (await delivered(opened, 200))[0]["stream"]
    path = tmp_path / "journal.db"
    path.write_bytes(re.sub(rb'"seq":[12]00,', b'"seq":?00,', path.read_bytes()))
    async with opened(keep_s=HOUR_S) as each:
        with pytest.raises(JournalError, match="fails its checksum"):
            await each.page()
        assert (await each.page()).stream != stream
        assert each.journal.earlier_streams("gate") == {stream: 200}
        assert seqs(await each.page(97, 4, stream=stream)) == [98, 99, 101, 102]
        assert seqs(await each.page(150, 1, stream=stream)) == [151]
        end = await each.page(198, stream=stream)
        assert (seqs(end), end.last_seq) == ([199], 200)
        assert [(e["type"], e["count"]) for e in await each.drain("gate")] == [("loss", 0)]


async def test_a_rescue_finds_the_counters_in_a_file_that_does_not_open(
    opened, tmp_path, monkeypatch
):
    stream = (await delivered(opened, 200))[0]["stream"]
    monkeypatch.setattr(rescue, "MAX_KEPT", 50)
    with (tmp_path / "journal.db").open("r+b") as file:
        file.write(bytes(4096))
    async with opened(keep_s=HOUR_S) as each:
        assert [event["type"] for event in await each.drain("gate")] == ["loss"]
        assert seqs(await each.page(stream=stream)) == list(range(151, 201))


async def test_kept_events_leave_a_rescue_the_room_that_it_needs(opened, tmp_path, monkeypatch):
    stream = (await delivered(opened, 2000))[0]["stream"]
    async with opened(keep_s=HOUR_S) as each:
        await each.add("gate", 100, padding=100)
    with (path := tmp_path / "journal.db").open("r+b") as file:
        file.write(bytes(4096))
    free_bytes = path.stat().st_size // 2
    monkeypatch.setattr(Folder, "free_bytes", lambda _: free_bytes)
    async with opened(keep_s=HOUR_S) as each:
        assert 100 < len((await each.page(stream=stream)).events) < 400
        assert len(await each.drain("gate")) == 101
