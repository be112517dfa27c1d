import shutil
from random import Random

import pytest

COUNT = 600


async def filled(opened, delivered=0):
    async with opened() as each:
        for _ in range(COUNT // 50):
            await each.add("gate", 50, padding=100, state={"checkpoint": b"c"})
        await each.drain("gate", delivered)


def overwrite(path, at, data):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(data)


def split(events):
    """The numbers of the reads, and the `loss` events."""
    reads = [event["seq"] for event in events if event["type"] == "read"]
    return reads, [event for event in events if event["type"] == "loss"]


async def test_one_wrong_byte_costs_one_event_and_is_counted(opened, tmp_path):
    await filled(opened, delivered=100)
    path = tmp_path / "journal.db"
    overwrite(path, path.read_bytes().index(b'"seq":300,') + 6, b"7")
    async with opened() as each:
        reads, (loss,) = split(await each.drain("gate"))
        assert each.journal.state("gate") == {"checkpoint": b"c"}
    assert reads == [seq for seq in range(101, COUNT + 1) if seq != 300]
    assert (loss["cause"], loss["count"], loss["seq"]) == ("journal_damaged", 1, 1)


@pytest.mark.parametrize("seed", range(30))
async def test_whatever_is_damaged_nothing_goes_missing_in_silence(opened, tmp_path, seed):
    await filled(opened)
    path, random = tmp_path / "journal.db", Random(seed)
    size = path.stat().st_size
    if seed % 5 == 0:
        path.write_bytes(path.read_bytes()[: random.randrange(size)])
    else:
        at = random.randrange(size if seed % 2 else 5 * 4096)
        overwrite(path, at, random.randbytes(random.choice([1, 64, 4096])))
    whole = path.read_bytes().count(b'"data": "' + b"x" * 100 + b'"}')

    async with opened() as each:
        reads, losses = split(await each.drain("gate"))
        assert await each.add("gate")
        losses += split(await each.drain("gate"))[1]
    assert list(dict.fromkeys(reads)) == sorted(set(reads))
    assert len(set(reads)) >= min(whole, COUNT) - 2
    assert len(set(reads)) == COUNT or losses


async def test_an_emptied_file_is_no_fresh_start(opened, tmp_path):
    await filled(opened)
    (tmp_path / "journal.db").write_bytes(b"")
    async with opened() as each:
        (loss,) = await each.drain("gate")
    assert loss["cause"] == "journal_damaged"
    assert "count" not in loss


@pytest.mark.parametrize("at", [20, 30_000], ids=["header", "middle"])
async def test_damage_in_the_log_is_noticed(opened, tmp_path, at):
    crashed = tmp_path / "crashed"
    async with opened(folder=tmp_path / "running") as each:
        for _ in range(10):
            await each.add("gate", 10)
        shutil.copytree(tmp_path / "running", crashed)
    overwrite(crashed / "journal.db-wal", at, b"\xff\xff")
    async with opened(folder=crashed) as each:
        reads, losses = split(await each.drain("gate"))
    assert reads == list(range(1, 101))
    assert len(losses) == 1


async def test_an_interrupted_rescue_starts_over(opened, tmp_path):
    await filled(opened)
    (tmp_path / "rescue").mkdir()
    (tmp_path / "journal.db").rename(tmp_path / "rescue" / "journal.db")
    (tmp_path / "journal.new").write_bytes(b"half")
    async with opened() as each:
        reads, losses = split(await each.drain("gate"))
    assert (len(reads), len(losses)) == (COUNT, 1)
    assert not (tmp_path / "rescue").exists()
