"""The journal on a disk that fails, and beside callers that give up."""

import asyncio
import errno
import os
import shutil

from gateway.journal import JournalError
from gateway.journal.database import Database
from gateway.journal.records import key_of, pack


def spoil(folder, text):
    path = folder / "journal.db"
    with path.open("r+b") as file:
        file.seek(path.read_bytes().index(text))
        file.write(b"?")


def reads(events):
    return [event["seq"] for event in events if event["type"] == "read"]


async def damaged(opened, folder):
    """Events 101 to 200 wait, and the loading of number 150 will fail."""
    async with opened() as each:
        await each.add("gate", 200, state={"reply/c1": b"done"})
        await each.drain("gate", 100)
    spoil(folder, b'"seq":150,')
    return [seq for seq in range(101, 201) if seq != 150]


async def test_a_caller_that_gives_up_harms_no_other(opened):
    async with opened() as each:
        each.add("gate").cancel()
        assert await asyncio.wait_for(each.add("gate"), 5)
        assert reads(await each.drain("gate")) == [1, 2]


async def test_what_a_killed_gateway_wrote_is_synced_before_it_is_trusted(
    opened, tmp_path, monkeypatch
):
    """A kill may fall between a commit's write and its sync. Its reads are then cleared."""
    async with opened(folder=tmp_path / "running") as each:
        await each.add("gate")
        killed = shutil.copytree(tmp_path / "running", tmp_path / "killed")
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    async with opened(folder=killed):
        assert (killed / "journal.db-wal").stat().st_ino in synced


async def test_a_rescued_journal_that_does_not_open_at_once_is_not_rescued_again(
    opened, tmp_path, monkeypatch
):
    def fail_once(*_):
        monkeypatch.undo()
        raise JournalError("database or disk is full")

    whole = await damaged(opened, tmp_path)
    async with opened() as each:
        monkeypatch.setattr("gateway.journal.journal.RETRY_S", 0)
        monkeypatch.setattr(Database, "prepare_for_writing", fail_once)
        assert reads(await each.drain("gate")) == whole
    assert len(list(tmp_path.glob("damaged-*"))) == 1


async def test_a_rescue_revives_no_event_whose_commit_failed(opened, tmp_path):
    """Its reader was not cleared, and sends the read again."""
    whole = await damaged(opened, tmp_path)
    refused = pack(key_of(1, 201), 0, "read", b'{"seq":201,"type":"read","reader":"gate"}')
    with (tmp_path / "journal.db").open("ab") as file:
        file.write(refused.ljust(4096))
    async with opened() as each:
        *rescued, loss = await each.drain("gate")
    assert (reads(rescued), loss["count"]) == (whole, 1)


async def test_a_rescue_keeps_the_state_that_is_in_memory(opened, tmp_path):
    await damaged(opened, tmp_path)
    async with opened() as each:
        spoil(tmp_path, b"done")
        await each.drain("gate")
    async with opened() as each:
        assert each.journal.state("gate") == {"reply/c1": b"done"}


async def test_a_rescue_reads_on_behind_a_bad_sector(opened, tmp_path, monkeypatch):
    """In a mapped file, that would be SIGBUS at every start."""
    async with opened() as each:
        await each.add("gate", 200)
    bad = (tmp_path / "journal.db").read_bytes().index(b'"seq":100,')
    spoil(tmp_path, b"SQLite")

    def pread(descriptor, size, at, real=os.pread):
        if at <= bad < at + size:
            raise OSError(errno.EIO, "")
        return real(descriptor, size, at)

    monkeypatch.setattr(os, "pread", pread)
    async with opened() as each:
        rescued = set(reads(await each.drain("gate")))
    assert rescued & {1, 100, 200} == {1, 200}


async def test_a_bad_sector_in_the_log_leads_to_a_rescue(opened, tmp_path, monkeypatch):
    def fail_once(*_):
        monkeypatch.undo()
        raise OSError(errno.EIO, "")

    async with opened(folder=tmp_path / "running") as each:
        await each.add("gate", 2)
        killed = shutil.copytree(tmp_path / "running", tmp_path / "killed")
    monkeypatch.setattr("gateway.journal.wal._checksum", fail_once)
    async with opened(folder=killed) as each:
        assert [event["type"] for event in await each.drain("gate")] == ["read", "read", "loss"]
