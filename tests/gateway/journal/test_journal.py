import asyncio
import sqlite3
import time
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway import metrics
from gateway.journal import JournalError, forgotten
from gateway.journal.journal import MAX_SHARE_BYTES
from gateway.journal.records import pack, unpack


def seqs(events):
    return [event["seq"] for event in events]


async def test_numbers_go_on_across_restarts_and_an_empty_journal(opened):
    async with opened() as first:
        await first.add("gate", 3)
        await first.add("exit", 2)
        before = await first.drain("gate")
    async with opened() as second:
        await second.add("gate", 2)
        after = await second.drain("gate")
        assert seqs(await second.drain("exit")) == [1, 2]
    assert seqs(before + after) == [1, 2, 3, 4, 5]
    assert after[0]["id"].startswith(f"{before[0]['stream']}-gate-4-")


async def test_a_new_journal_has_a_new_stream(opened, tmp_path):
    streams = set()
    for name in "ab":
        async with opened(folder=tmp_path / name) as each:
            await each.add("gate")
            streams |= {event["stream"] for event in await each.drain("gate")}
    assert len(streams) == 2


async def test_readers_that_deliver_together_share_a_commit(opened):
    def commits():
        return metrics.REGISTRY.get_sample_value("rfid_journal_commit_seconds_count")

    async with opened() as each:
        before = commits()
        assert all(await asyncio.gather(*(each.add(f"r{n}", 5) for n in range(20))))
        assert commits() == before + 1


async def test_only_the_front_of_a_backlog_is_in_memory(opened):
    async with opened() as each:
        for _ in range(10):
            await each.add("gate", 500, padding=500)
        assert each.journal.pending == 5000
        assert each.journal.backlogs["gate"].loaded_bytes < MAX_SHARE_BYTES + 1000
        assert seqs(await each.drain("gate")) == list(range(1, 5001))


async def test_a_full_journal_refuses_a_whole_entry_and_deletes_nothing(opened):
    async with opened(cap_bytes=256 << 10) as each:
        accepted = 0
        while await each.add("gate", 10, padding=200, state={"last": b"%d" % accepted}):
            accepted += 10
        assert each.journal.state("gate") == {"last": b"%d" % (accepted - 10)}
        assert 200 << 10 < each.journal.used_bytes <= 256 << 10
        assert "max_journal_mb" in each.journal.trouble.text
        assert seqs(await each.drain("gate")) == list(range(1, accepted + 1))
        assert await each.add("gate", 10, padding=200)
        assert each.journal.trouble.text is None


async def test_state_outlasts_a_restart(opened):
    async with opened() as each:
        await each.add("gate", state={"a": b"1", "b'; --": b"2"})
        await each.add("gate", 0, state={"a": None})
    async with opened() as each:
        assert each.journal.state("gate") == {"b'; --": b"2"}


async def test_a_newer_format_is_refused_and_left_alone(opened, tmp_path):
    async with opened() as each:
        await each.add("gate")
    with closing(sqlite3.connect(tmp_path / "journal.db")) as sql:
        sql.execute("PRAGMA user_version = 3")
    before = (tmp_path / "journal.db").read_bytes()
    with pytest.raises(JournalError, match="format 3"):
        async with opened():
            pass
    assert (tmp_path / "journal.db").read_bytes() == before


@given(st.integers(0, 2**63), st.binary(max_size=300), st.data())
def test_a_record_reads_back_and_any_wrong_bit_is_noticed(key, payload, data):
    record = bytearray(pack(key, 1.5, "read", payload))
    assert unpack(bytes(record)) == (key, 1.5, "read", payload)
    bit = data.draw(st.integers(0, len(record) * 8 - 1))
    record[bit // 8] ^= 1 << bit % 8
    assert unpack(bytes(record)) is None


async def test_a_forgotten_key_goes_with_any_commit_unless_it_is_set_again(opened):
    async with opened() as each:
        await each.add("gate", state={"a": b"1", "b": b"2", "c": b"3"})
        each.journal.forget("gate", "a")
        each.journal.forget("gate", "b")
        await each.add("gate", state={"b": b"2"})
        each.journal.forget("gate", "c")
        assert each.journal.state("gate") == {"b": b"2"}
    async with opened() as each:
        assert each.journal.state("gate") == {"b": b"2"}


@pytest.mark.parametrize("set_again", [False, True])
async def test_a_forgotten_key_stays_so_after_a_kill_unless_it_was_set_again(
    opened, tmp_path, set_again
):
    folder = tmp_path / "state"
    async with opened(folder=folder) as each:
        await each.add("gate", state={"a": b"1"})
        each.journal.forget("gate", "a")
        await each.until(
            lambda: (folder / forgotten.FILE_NAME).exists() and not each.journal.busy_since
        )
        if set_again:
            await each.add("gate", state={"a": b"1"})
        as_killed = {path: path.read_bytes() for path in folder.iterdir()}
    for path, content in as_killed.items():
        path.write_bytes(content)
    async with opened(folder=folder) as each:
        assert each.journal.state("gate") == ({"a": b"1"} if set_again else {})


async def test_an_event_that_is_read_back_keeps_its_age_when_the_clock_is_set(opened, monkeypatch):
    async with opened() as j:
        await j.add("gate", 10, padding=500_000)
        right = time.time
        monkeypatch.setattr(time, "time", lambda: right() + 86_400)
        await j.drain("gate", 9)
        await j.until(lambda: j.journal.backlogs["gate"].ready)
        assert 0 < j.journal.oldest_age_s < 3600
