"""A journal that a release wrote opens, whole, in every later one. Never make these files anew."""

import itertools
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from gateway.journal.viewer import Viewer
from gateway.readers.presence import Presence

FOLDER = Path(__file__).parent
OPEN = """
import pathlib, sys
from gateway.journal.store import Store
store = Store(pathlib.Path(sys.argv[1]), 1 << 20, None, 3600, "pi")
store.open([])
store.close()
"""


def numbers(events):
    return [(event["stream"], event["seq"]) for event in events]


async def test_format_1_opens_whole(opened, tmp_path):
    shutil.copy(Path(__file__).with_name("format-1.db"), tmp_path / "journal.db")
    async with opened() as each:
        await each.add("gate")
        events = await each.drain("gate")
        state = each.journal.state("gate")
    *old, new = [event["id"] for event in events]
    assert old == [f"aa48ff7f63cf-gate-{n}" for n in (3, 4, 5)]
    assert new.startswith("aa48ff7f63cf-gate-6-")
    assert [event["type"] for event in events] == ["read", "arrived", "read", "read"]
    assert (state["checkpoint"], len(Presence(state))) == (b"awaiting", 2)


def test_format_1_can_be_looked_into_and_stays_as_it_is(tmp_path):
    path = Path(shutil.copy(FOLDER / "format-1.db", tmp_path / "journal.db"))
    with closing(Viewer(tmp_path)) as viewer:
        assert len(list(viewer.events("gate", kept=True))) == 3
    assert path.read_bytes() == (FOLDER / "format-1.db").read_bytes()


async def test_the_step_to_format_2_survives_a_kill_at_each_write(opened, tmp_path):
    """The kill takes the place of the nth write."""
    formats = set()
    for nth in itertools.count(1):
        (folder := tmp_path / str(nth)).mkdir()
        shutil.copy(FOLDER / "format-1.db", folder / "journal.db")
        kill = [f"-einject=pwrite64:error=EIO:signal=KILL:when={nth}", "-etrace=pwrite64"]
        traced = [f"-P{folder}/journal.db{ending}" for ending in ("", "-wal")]
        command = [
            "strace",
            "-fqo/dev/null",
            "--seccomp-bpf",
            *kill,
            *traced,
            sys.executable,
            "-c",
            OPEN,
            folder,
        ]
        killed = subprocess.run(command, check=False).returncode
        with closing(sqlite3.connect(f"file:{folder}/journal.db?mode=ro", uri=True)) as sql:
            formats |= set(sql.execute("PRAGMA user_version").fetchone())
        async with opened(folder=folder) as each:
            await each.add("gate")
            assert numbers(await each.drain("gate")) == [("aa48ff7f63cf", n) for n in (3, 4, 5, 6)]
            assert each.journal.state("gate")["checkpoint"] == b"awaiting"
        if not killed:
            break
    assert formats == {1, 2}


async def test_format_1_with_rescued_events_has_both_streams_in_history(opened, tmp_path):
    shutil.copy(FOLDER / "format-1-rescued.db", tmp_path / "journal.db")
    async with opened(keep_s=3600) as each:
        present = await each.page()
        (earlier,) = each.journal.earlier_streams("gate")
        rescued = await each.page(stream=earlier)
        assert rescued.events + present.events == await each.drain("gate")
    assert [event["seq"] for event in rescued.events] == [1, 2, 4, 5]


async def test_format_2_opens_whole(opened, tmp_path):
    shutil.copy(FOLDER / "format-2.db", tmp_path / "journal.db")
    async with opened(keep_s=1e10) as each:
        pages = [await each.page(stream=name) for name in each.journal.earlier_streams("gate")]
        waiting = await each.drain("gate")
        assert each.journal.state("gate")["checkpoint"] == b"awaiting"
    assert [[event["seq"] for event in page.events] for page in pages] == [[1, 2, 3], [1, 2]]
    assert waiting == pages[1].events


async def test_history_and_deleting_run_across_the_step(opened, tmp_path):
    shutil.copy(FOLDER / "format-1.db", tmp_path / "journal.db")
    async with opened(keep_s=3600) as each:
        await each.add("gate", 2)
        assert await each.drain("gate") == (await each.page()).events
        each.journal.set_keep(0)
        await each.until(lambda: each.journal._store.queues["gate"].deleted == 7)
    assert b'"seq":' not in (tmp_path / "journal.db").read_bytes()
