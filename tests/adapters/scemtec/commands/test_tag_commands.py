"""The commands for tags, against simulated tags that have memory."""

import pytest

from adapters.simulators.tags import Tag, iso14443a, iso15693, iso18000_3m3

FAMILIES = ("iso15693", "epc-gen2", "iso18000-3m3", "iso14443a")
SECRET = "0BADC0DE"


@pytest.mark.parametrize(
    "options", [{}, {"old": True}, {"iso15693": {0x06: 1, 0x09: 1}}], ids=["new", "old", "turned"]
)
async def test_iso15693_memory_is_in_the_tags_own_order(start, options):
    tag, other = iso15693(1), iso15693(2)
    desk = await start(other, tag, **options)
    assert await desk("write_blocks", tag, first_block=1, data="0102030405060708") == {"blocks": 2}
    assert (tag.memory[4:12], other.memory) == (bytes(range(1, 9)), b"")
    assert await desk("read_blocks", tag, first_block=2, count=2) == {
        "data": "0506070800000000",
        "block_size": 4,
    }


async def test_an_item_is_armed_and_disarmed_with_the_sites_values(start):
    desk = await start(tag := iso15693(1), keys={"afi_armed": "9e", "afi_disarmed": 0x9D})
    for armed, afi in [(True, 0x9E), (False, 0x9D)]:
        assert await desk("set_security", tag, armed=armed) == {"armed": armed, "afi": f"{afi:X}"}
        assert tag.afi == afi


async def test_iso15693_locks_registers_and_eas(start):
    tag = iso15693(1)
    tag.block_count = 40
    desk = await start(tag)
    await desk("lock_blocks", tag, first_block=32, count=2)
    locked = (await desk("security_status", tag, count=40))["locked"]
    assert [number for number, each in enumerate(locked) if each] == sorted(tag.locked) == [32, 33]
    assert "tag_error: block 32: the tag is write-protected" in await desk.fails(
        "write_blocks", tag, first_block=32, data="01020304"
    )
    for name, value in (("afi", "C2"), ("dsfid", "3E")):
        await desk(f"write_{name}", tag, value=value)
        await desk(f"lock_{name}", tag)
        assert "write-protected" in await desk.fails(f"write_{name}", tag, value="00")
    assert await desk("system_info", tag) == {
        "afi": "C2",
        "dsfid": "3E",
        "block_count": 40,
        "block_size": 4,
        "ic_reference": "01",
    }
    for state in ("on", "off"):
        await desk("set_eas", tag, state=state)
        assert (await desk("eas_alarm"))["alarm"] is tag.eas is (state == "on")
    await desk("lock_eas", tag)
    assert "tag_error" in await desk.fails("set_eas", tag, state="on")


@pytest.mark.parametrize("lacking", ["plain", "advanced", "their form"])
async def test_a_tag_is_changed_by_whichever_function_it_and_the_reader_have(start, lacking):
    desk = await start(antennas=2, old=lacking == "advanced", keys={"antennas": [1, 2]})
    desk.reader.place(tag := iso15693(1), antenna=2)
    if lacking == "plain":
        desk.reader.custom_makers.add(tag.id[1])
    if lacking == "their form":
        desk.reader.refuse("5C20", "6C26", "5C26", "5C27", "6C2A", "6C2B", error="04")
    await desk("write_blocks", tag, data="01020304")
    await desk("lock_blocks", tag)
    await desk("write_afi", tag, value="C2")
    await desk("set_security", tag, armed=True)
    await desk("write_dsfid", tag, value="3E")
    await desk("lock_afi", tag)
    await desk("lock_dsfid", tag)
    assert (tag.memory, tag.afi, tag.dsfid) == (bytes([1, 2, 3, 4]), 0x07, 0x3E)
    assert (tag.locked, tag.locked_registers) == ({0}, {"afi", "dsfid"})


async def test_iso15693_states(start):
    tag = iso15693(1)
    desk = await start(tag, mode="buffered")

    async def answers(addressing):
        return (await desk("raw", function="4C10", data=f"00{addressing}"))["data"][0] == "0"

    await desk("select", tag)
    assert await answers("s")
    await desk("quiet", tag)
    assert not await answers("n")
    await desk("reset_to_ready", tag)
    assert (await answers("n"), await answers("s")) == (True, False)


async def test_what_cannot_be_done_whole_changes_nothing(start):
    tag, card = iso15693(1), iso14443a(1)
    tag.block_count = 2
    desk = await start(tag, card, families=FAMILIES)
    assert "whole blocks of 4" in await desk.fails("write_blocks", tag, data="0102030405")
    assert "does not exist" in await desk.fails("write_blocks", tag, data="01" * 12)
    assert "does not exist" in await desk.fails("lock_blocks", tag, count=3)
    await desk.fails("write_blocks", card, first_block=15, data="01" * 8)
    await desk.fails("read_blocks", card, first_block=15, count=2)
    assert "0 to 255" in await desk.fails("read_blocks", tag, first_block=255, count=2)
    assert "one byte" in await desk.fails("write_afi", tag, value="0102")
    assert "name a bank" in await desk.fails("read_blocks", iso18000_3m3(1))
    assert "E0 first" in await desk.fails("lock_afi", card)
    for absent, bank in ((iso15693(9), None), (iso14443a(9), None), (iso18000_3m3(9), "user")):
        assert (await desk.fails("read_blocks", absent, bank=bank)).startswith("no_tag: ")
    assert (tag.memory, tag.locked, card.memory) == (b"", frozenset(), b"")


async def test_a_write_that_does_not_last_is_noticed(start, monkeypatch):
    placed = iso15693(1), iso14443a(1), iso18000_3m3(1)
    desk = await start(*placed, families=FAMILIES)
    monkeypatch.setattr(Tag, "store", lambda *_: None)
    for tag, bank in zip(placed, (None, None, "user"), strict=True):
        error = await desk.fails("write_blocks", tag, bank=bank, first_block=4, data=SECRET)
        assert error.startswith("verify_failed: ")


@pytest.mark.parametrize("protocol", ["epc-gen2", "iso18000-3m3"])
async def test_an_epc_tag_is_written_locked_and_killed(start, protocol):
    tag, data = iso18000_3m3(1), bytes(range(100)).hex().upper()
    tag.protocol = protocol
    desk = await start(iso18000_3m3(2), tag, families=FAMILIES)
    assert await desk("write_blocks", tag, bank="user", data=data) == {"blocks": 50}
    assert tag.memory == bytes(range(100))
    assert await desk("read_blocks", tag, bank="user", count=50) == {"data": data, "block_size": 2}
    assert (await desk("read_blocks", tag, bank="tid", count=6))["data"] == tag.tid.hex().upper()

    await desk("write_blocks", tag, bank="reserved", data="11223344" + SECRET)
    assert (tag.kill_password.hex(), tag.access_password.hex().upper()) == ("11223344", SECRET)
    assert "not shown" in await desk.fails("read_blocks", tag, bank="reserved")
    await desk("lock_bank", tag, area="user", password=SECRET)
    await desk("lock_bank", tag, area="kill-password", action="permalock", password=SECRET)
    assert tag.lock_bits == 0b11_00_00_00_10
    assert "tag_error" in await desk.fails("write_blocks", tag, bank="user", data="FFFF")
    await desk("write_blocks", tag, bank="user", data="FFFF", password=SECRET)
    await desk("lock_bank", tag, area="user", action="unlock", password=SECRET)
    assert tag.lock_bits == 0b11_00_00_00_00

    error = await desk.fails("kill", tag, password=SECRET)
    assert ("kill password" in error, SECRET in error, tag.killed) == (True, False, False)
    await desk("kill", tag, password="11223344")
    assert tag.killed


async def test_the_beginning_of_an_epc_addresses_no_tag(start):
    tag = iso18000_3m3(1)
    tag.kill_password = bytes.fromhex(SECRET)
    desk = await start(tag, families=FAMILIES)
    assert "no_tag" in await desk.fails("kill", Tag(tag.id[:4]), password=SECRET)
    assert not tag.killed


async def test_iso14443a_pages_are_written_and_read(start):
    card, data = iso14443a(1), bytes(range(24))
    desk = await start(iso14443a(2), card, families=FAMILIES)
    assert await desk("write_blocks", card, first_block=4, data=data) == {"blocks": 6}
    assert card.memory[16:40] == data
    assert await desk("read_blocks", card, first_block=5, count=5) == {
        "data": data[4:].hex().upper(),
        "block_size": 4,
    }


async def test_an_ntag_password_goes_first_and_a_wrong_one_ends_the_command(start):
    card = iso14443a(1)
    desk = await start(card, families=FAMILIES)
    card.access_password = bytes.fromhex(SECRET)
    page = {"first_block": 4, "data": "01020304"}
    assert "password right?" in await desk.fails("write_blocks", card, password="00000000", **page)
    assert not card.memory
    assert await desk("write_blocks", card, password=SECRET, **page) == {"blocks": 1}


async def test_tags_of_every_family_are_found_at_any_antenna(start):
    desk = await start(families=FAMILIES, antennas=4, keys={"antennas": [1, 2, 4]})
    tags = iso15693(1), iso18000_3m3(1), iso14443a(1)
    for tag in tags:
        desk.reader.place(tag, antenna=2)
    assert (await desk("inventory")) == {
        "tags": [{"id": tag.hex, "protocol": tag.protocol} for tag in tags]
    }
    for tag, bank in zip(tags, (None, "user", None), strict=True):
        assert await desk("write_blocks", tag, bank=bank, first_block=4, data=SECRET)
        assert bytes.fromhex(SECRET) in tag.memory
