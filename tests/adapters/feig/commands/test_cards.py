"""Commands for ISO 14443 cards on a CPR."""

import pytest
from pydantic import ValidationError

from adapters.feig.commands.iso14443 import Apdus
from adapters.interface.errors import NoReplyError
from adapters.simulators.cards import mifare_classic, smart_card
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.tags import iso14443a, jewel
from tests.adapters.feig.commands.giving import fails

KEY_A, KEY_B = bytes.fromhex("A0A1A2A3A4A5"), bytes.fromhex("B0B1B2B3B4B5")
DATA = bytes(range(48))


@pytest.fixture
def holding(direct):
    async def connect(card, **keys):
        (reader := Cpr()).place(card)
        give = await direct(reader, "feig-cpr", **keys)
        return reader, give, lambda name, **arguments: give(name, tag=card.hex, **arguments)

    return connect


@pytest.mark.parametrize("card", [iso14443a(1), iso14443a(1, id_bytes=10), jewel(1)])
async def test_a_card_is_found_by_the_id_of_its_events(holding, card):
    _, _, give = await holding(card)
    await give("write_blocks", first_block=8, data=DATA[:8])
    assert card.memory[8 * card.block_size :] == DATA[:8]


async def test_a_card_is_selected_and_halted(holding):
    reader, _, give = await holding(smart_card(1))
    assert (await give("select"))["card_info"]
    assert reader.field.selected
    await give("halt")
    assert not reader.field.selected


async def test_mifare_sectors_are_opened_one_by_one_and_show_no_key(holding):
    card = mifare_classic(1, key_a=KEY_A, key_b=KEY_B)
    _, to_reader, give = await holding(card)
    with fails("tag_error", "block 4: authentication failed"):
        await give("mifare_authenticate", block=4, key=KEY_B)
    await to_reader("store_mifare_key", key_slot=3, key=KEY_A)
    assert await give("mifare_write", first_block=4, data=DATA, key_slot=3) == {"blocks": 3}
    assert card.memory[64:112] == DATA
    found = bytes.fromhex((await give("mifare_read", first_block=4, count=6, key=KEY_A))["data"])
    assert found == DATA + bytes(6) + bytes.fromhex("FF078069") + bytes(6 + 32)


async def test_a_trailer_is_written_only_on_purpose_and_with_sound_access_bits(holding):
    _, _, give = await holding(mifare_classic(1, key_a=KEY_A))
    sound, broken = (KEY_B + bytes.fromhex(bits) + KEY_B for bits in ("FF078069", "FF078169"))
    with fails("bad_arguments", "block 7 holds its sector's keys"):
        await give("mifare_write", first_block=6, data=bytes(16) + sound, key=KEY_A)
    with fails("bad_arguments", "block the sector for ever"):
        await give("mifare_write", first_block=7, data=broken, key=KEY_A, trailer=True)
    await give("mifare_write", first_block=7, data=sound, key=KEY_A, trailer=True)
    assert await give("mifare_authenticate", block=4, key=KEY_B) == {}


async def test_a_value_block_counts(holding):
    _, _, give = await holding(mifare_classic(1, key_a=KEY_A))

    async def value(operation, block=9, **more):
        result = await give("mifare_value", block=block, operation=operation, key=KEY_A, **more)
        return result["value"]

    with fails("tag_error", "not a value block"):
        await value("read")
    assert await value("set", value=2) == 2
    assert await value("increment", value=300) == 302
    assert await value("copy", to_block=10) == 302
    assert await value("decrement", value=303) == -1
    assert await value("read", block=10) == 302
    with fails("bad_arguments", "same sector"):
        await value("copy", to_block=12)
    with fails("bad_arguments", "increment needs one"):
        await value("increment")


async def test_apdus_are_chained_both_ways_in_one_session(holding):
    card = smart_card(1, application=lambda apdu: apdu * 2 + b"\x90\x00")
    reader, _, give = await holding(card)
    apdus = [bytes(range(200)) * 2, b"\x00\xa4\x04\x00", bytes(126)]
    result = await give("apdu", apdus=", ".join(each.hex() for each in apdus))
    assert result == {"responses": [(each * 2).hex().upper() + "9000" for each in apdus]}
    assert (list(card.apdus), reader.tag_counts[0x25]) == (apdus, 1)
    assert not reader.field.selected


async def test_a_card_that_asks_for_more_time_gets_it(holding):
    _, _, give = await holding(smart_card(1, waits_s=(0.4,)), timeout_s=0.3)
    assert await give("apdu", apdus=["00A40400"]) == {"responses": ["9000"]}


async def test_an_answer_with_a_lost_part_is_not_passed_on(holding):
    reader, _, give = await holding(smart_card(1))
    reader.faults.delay_next(0xB2, 0)
    reader.faults.drop_next(0xB2)
    with pytest.raises(NoReplyError, match="was lost"):
        await give("apdu", apdus="00B00000 000400")
    assert await give("apdu", apdus="00A40400") == {"responses": ["9000"]}


@pytest.mark.parametrize("apdus", ["", "00A", 7, ["00"] * 33])
def test_bad_apdus_are_refused(apdus):
    with pytest.raises(ValidationError, match="must be"):
        Apdus(tag="01", apdus=apdus)


async def test_a_cpr_in_scan_mode_says_that_it_takes_no_tag_commands(direct):
    give = await direct(Cpr("scan"), "feig-cpr")
    with fails("unsupported", "scan mode"):
        await give("inventory")
