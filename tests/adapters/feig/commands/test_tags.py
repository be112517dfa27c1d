"""Commands for ISO 15693, ISO 18000-3M3 and ICODE DNA tags."""

import pytest

from adapters.interface.errors import NoReplyError
from adapters.simulators.cards import icode_dna
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.frames import Reply
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.tags import iso15693, iso18000_3m3
from tests.adapters.feig.commands.giving import fails

DATA = bytes(range(250)) * 2
PASSWORD = "1122AABB"
KEY = bytes(range(16))


@pytest.fixture(
    params=[(Lr1002, "feig-lr1002"), (GenericReader, "feig-generic"), (Cpr, "feig-cpr")]
)
async def desk(request, direct):
    """A reader of each model with two tags, one of those, and how to give commands for it."""
    kind, model = request.param
    reader, tag = kind(), iso15693(1)
    reader.place(iso15693(2))
    reader.place(tag)
    give = await direct(reader, model)
    yield reader, tag, lambda name, **arguments: give(name, tag=tag.hex, **arguments)
    assert reader.reading


async def test_memory_is_written_read_and_locked_in_the_tags_own_order(desk):
    _, tag, give = desk
    assert await give("write_blocks", first_block=2, data=DATA) == {"blocks": 125}
    assert tag.memory == bytes(8) + DATA
    found = await give("read_blocks", first_block=2, count=125)
    assert found == {"data": DATA.hex().upper(), "block_size": 4}
    await give("lock_blocks", first_block=3, count=20)
    assert tag.locked == set(range(3, 23))
    locked = (await give("security_status", first_block=2, count=22))["locked"]
    assert locked == [False, *[True] * 20, False]
    with fails("tag_error", r"block 3: it is locked and cannot be changed \(tag error 0x12\)"):
        await give("write_blocks", first_block=2, data=bytes(8))
    with fails("bad_arguments", "whole blocks of 4 bytes"):
        await give("write_blocks", data="0102")


async def test_afi_dsfid_and_states_are_changed(desk):
    reader, tag, give = desk
    for name, value in [("afi", "C2"), ("dsfid", "3E")]:
        await give(f"write_{name}", value=value)
        await give(f"lock_{name}")
        with fails("tag_error", "locked"):
            await give(f"write_{name}", value="07")
    assert (tag.afi, tag.dsfid) == (0xC2, 0x3E)
    expected = {"afi": "C2", "dsfid": "3E", "block_count": 256, "block_size": 4}
    assert await give("system_info") == expected | {"ic_reference": "01"}
    reader.remove(tag)
    with fails("no_tag", "does not answer"):
        await give("system_info")


async def test_an_item_is_armed_and_disarmed(desk):
    _, tag, give = desk
    assert await give("set_security", armed=True) == {"armed": True, "afi": "07"}
    assert tag.afi == 0x07
    assert await give("set_security", armed=False) == {"armed": False, "afi": "C2"}
    await give("lock_afi")
    with fails("tag_error", "locked"):
        await give("set_security", armed=True)
    assert tag.afi == 0xC2


async def test_a_tag_is_selected_silenced_and_woken(direct):
    reader, tag = Lr1002("host", persistence_s=None), iso15693(1)
    reader.place(tag)
    give = await direct(reader)
    read_selected, look = {"function": "B0", "data": "23020001"}, {"function": "B0", "data": "0100"}
    await give("select", tag=tag.hex)
    assert (await give("raw", **read_selected))["status"] == "00"
    await give("quiet", tag=tag.hex)
    assert (await give("raw", **look))["status"] == "01"
    await give("reset_to_ready", tag=tag.hex)
    assert tag.hex in (await give("raw", **look))["data"]


async def test_blocks_past_255_are_reached_where_the_reader_can(direct):
    reader, tag = Lr1002(), iso15693(1)
    tag.block_count = 2048
    reader.place(tag)
    await (await direct(reader))("write_blocks", tag=tag.hex, first_block=250, data=DATA)
    assert tag.memory[1000:] == DATA
    give = await direct(Cpr(), "feig-cpr")
    with fails("bad_arguments", "blocks 0 to 255"):
        await give("read_blocks", tag=tag.hex, first_block=250, count=7)


async def test_a_write_that_does_not_hold_is_noticed(direct):
    reader, tag = Lr1002(), iso15693(1)
    reader.place(tag)
    reader.tag_commands[0x24] = reader.tag_commands[0x27] = lambda _: Reply()
    give = await direct(reader)
    with fails("verify_failed", "block 1 does not hold"):
        await give("write_blocks", tag=tag.hex, data="00000000 01020304")
    with fails("verify_failed", "AFI reads back as 00"):
        await give("write_afi", tag=tag.hex, value="07")


async def test_a_read_is_repeated_after_a_lost_reply_and_a_change_is_not(direct):
    reader, tag = Lr1002(), iso15693(1, b"abcd")
    reader.place(tag)
    give = await direct(reader, timeout_s=0.2)
    reader.faults.drop_next(0xB0)
    assert (await give("read_blocks", tag=tag.hex))["data"] == "61626364"
    reader.faults.drop_next(0xB0)
    with pytest.raises(NoReplyError):
        await give("lock_afi", tag=tag.hex)
    assert (reader.tag_counts[0x28], reader.reading) == (1, True)


async def test_an_epc_tag_is_renamed_protected_and_killed(direct):
    reader, tag = Lr1002(), iso18000_3m3(1)
    reader.place(tag)
    give = await direct(reader)
    assert await give("inventory") == {"tags": [{"id": tag.hex, "protocol": "iso18000-3m3"}]}
    tid = await give("read_blocks", tag=tag.hex, bank="tid", count=6)
    assert tid == {"data": tag.tid.hex().upper(), "block_size": 2}
    await give("write_blocks", tag=tag.hex, bank="epc", first_block=6, data="ABCD1234")
    assert tag.hex.endswith("ABCD1234")
    await give("write_blocks", tag=tag.hex, bank="reserved", data="DEADBEEF" + PASSWORD)
    await give("lock_bank", tag=tag.hex, area="user", password=PASSWORD)
    assert tag.lock_bits == 0b10
    with fails("tag_error", "the memory is locked"):
        await give("write_blocks", tag=tag.hex, data="0102")
    await give("write_blocks", tag=tag.hex, data="0102", password=PASSWORD)
    assert tag.memory == b"\x01\x02"
    await give(
        "lock_bank", tag=tag.hex, area="kill-password", action="permalock", password=PASSWORD
    )
    assert tag.lock_bits == 0b11_0000_0010
    with fails("refused", "holds passwords"):
        await give("read_blocks", tag=tag.hex, bank="reserved")
    with fails("unsupported", "does not suit a tag of type iso18000-3m3"):
        await give("lock_afi", tag=tag.hex)
    with fails("no_tag", "does not answer"):
        await give("kill", tag=tag.hex, password=PASSWORD)
    await give("kill", tag=tag.hex, password="DEADBEEF")
    assert tag.killed


async def test_an_icode_dna_is_authenticated_with_a_stored_key(direct):
    reader, tag = Lr1002(), icode_dna(1, key=KEY)
    reader.place(tag)
    give = await direct(reader)
    await give("store_aes_key", key_slot=1, key=bytes(16))
    await give("store_aes_key", key_slot=2, key=KEY)
    with fails("tag_error", "authentication failed"):
        await give("dna_authenticate", tag=tag.hex, key_slot=1)
    assert await give("dna_authenticate", tag=tag.hex, key_slot=2) == {}
    await give("dna_write", tag=tag.hex, key_slot=2, data="01020304")
    assert (await give("dna_read", tag=tag.hex, key_slot=2))["data"] == "01020304"
    with fails("bad_arguments", "^key: must be 16 bytes$"):
        await give("store_aes_key", key=PASSWORD)
