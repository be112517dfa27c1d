"""A journal that a release wrote opens, whole, in every later one. Never make these files anew."""

import shutil
from pathlib import Path

from gateway.readers.presence import Presence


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
