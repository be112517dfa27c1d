import asyncio
import json
import signal

import pytest
from click.testing import CliRunner

from gateway.cli import main
from gateway.journal.viewer import Viewer


@pytest.fixture
def tool(tmp_path):
    handler = signal.getsignal(signal.SIGPIPE)
    yield lambda words: CliRunner().invoke(
        main, ["journal", *words.split(), "--state-dir", str(tmp_path)]
    )
    signal.signal(signal.SIGPIPE, handler)


async def test_status_and_export_work_beside_a_writer(opened, tool):
    async with opened() as each:
        await each.add("gate", 2500)
        await each.add("exit", 2)
        status = json.loads(tool("status --json").stdout)
        assert (status["pending_events"], status["readers"]["exit"]["seq"]) == (2502, 2)
        assert "2,500" in tool("status").stdout
        exported = [json.loads(line) for line in tool("export --reader gate").stdout.splitlines()]
        assert len(tool("export").stdout.splitlines()) == 2502
        assert 'did you mean "gate"' in tool("export --reader gat").stderr
        assert exported == await each.drain("gate")


async def test_a_slow_export_neither_blocks_the_writer_nor_takes_deleting_for_damage(
    opened, tmp_path
):
    async with opened() as each:
        await each.add("gate", 3000)
        viewer = Viewer(tmp_path)
        events = viewer.events("gate")
        next(events)
        await each.drain("gate", 2000)
        await asyncio.wait_for(each.add("gate"), 10)
        seqs = [json.loads(event)["seq"] for event in events]
        viewer.close()
    assert seqs == [*range(2, 1001), *range(2001, 3001)]


def test_a_missing_or_foreign_file_is_named_and_left_alone(tool, tmp_path):
    assert "no such file or directory; has a gateway run" in tool("status").stderr
    assert not list(tmp_path.iterdir())
    (tmp_path / "journal.db").write_text("hello" * 100)
    result = tool("export")
    assert (result.exit_code, "is damaged" in result.stderr) == (1, True)


async def test_kept_events_are_counted_and_exported_on_request(opened, tool):
    async with opened(keep_s=60) as each:
        await each.add("gate", 5)
        delivered = await each.drain("gate", 3)
    status = json.loads(tool("status --json").stdout)
    assert (status["pending_events"], status["kept_events"]) == (2, 3)
    assert "2 events wait and 3 are kept" in tool("status").stdout
    waiting = tool("export").stdout.splitlines()
    *kept, fourth, fifth = tool("export --kept").stdout.splitlines()
    assert (list(map(json.loads, kept)), [fourth, fifth]) == (delivered, waiting)
