"""A journal that was copied or restored."""

import shutil

import pytest

from gateway.journal import location
from gateway.journal.rescue import STATE_IN_DOUBT


async def one_event(opened, **options):
    async with opened(**options) as each:
        await each.add("gate")
        return (await each.drain("gate"))[-1]


async def test_an_image_that_nothing_gives_away_repeats_numbers_but_no_id(opened, tmp_path):
    await one_event(opened)
    image = (tmp_path / "journal.db").read_bytes()
    original = await one_event(opened)
    (tmp_path / "journal.db").write_bytes(image)
    restored = await one_event(opened)
    assert restored | {"id": original["id"]} == original
    assert restored["id"] != original["id"]


async def test_a_copy_begins_a_stream_and_its_old_events_keep_their_ids(opened, tmp_path):
    async with opened(folder=tmp_path / "original") as each:
        await each.add("gate", 2)
    shutil.copytree(tmp_path / "original", tmp_path / "copy")
    async with opened(folder=tmp_path / "original") as each:
        waiting = await each.drain("gate")
    async with opened(folder=tmp_path / "copy", keep_s=60) as each:
        await each.add("gate")
        *repeats, new = await each.drain("gate")
        assert (await each.page(stream=waiting[0]["stream"])).events == repeats == waiting
        assert STATE_IN_DOUBT in each.journal.state("gate")
    assert (new["seq"], new["stream"] == waiting[0]["stream"]) == (1, False)
    assert (await one_event(opened, folder=tmp_path / "copy"))["seq"] == 2


@pytest.mark.parametrize("sign", ["MACHINE_ID", "BOARD_SERIAL"])
async def test_another_machine_begins_a_stream_but_a_missing_sign_does_not(
    opened, tmp_path, monkeypatch, sign
):
    monkeypatch.setattr(location, sign, path := tmp_path / "sign")
    numbers = []
    for content in ("one", "one", "two", "", "two"):
        path.write_text(content)
        numbers.append((await one_event(opened))["seq"])
    assert numbers == [1, 2, 1, 2, 3]


async def test_another_name_begins_a_stream_but_a_moved_folder_does_not(opened, tmp_path):
    await one_event(opened, folder=tmp_path / "here")
    there = (tmp_path / "here").rename(tmp_path / "there")
    assert (await one_event(opened, folder=there))["seq"] == 2
    assert (await one_event(opened, folder=there, gateway="renamed"))["seq"] == 1
