"""`write_item` on simulated readers of each make, over a socket."""

from contextlib import AsyncExitStack
from dataclasses import dataclass, field

import pytest

from adapters.interface.commands.declaration import CommandError
from adapters.links.pool import Links
from adapters.registry import MODELS
from adapters.simulators import books
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.frames import Reply
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import Tag, iso15693
from adapters.simulators.wire import TcpWire
from gateway.control.access import at_port
from gateway.control.operations import OPERATIONS
from gateway.control.requests import RunCommand
from gateway.decode.library import decode, may_be_patron, turned
from gateway.settings.tables import reader_table
from tests.gateway.decode.test_library import THREE_M, basic, extension

FORMATS = ("iso28560-3", "iso28560-2")
MAKES = {
    "feig-lr1002": Lr1002,
    "feig-generic": Lr1002,
    "feig-cpr": Cpr,
    "scemtec": ScemtecReader,
}
NEW = {"item_id": "0030004712", "owner": "DE-705"}
FREE = {
    "zeros": b"",
    "3M's blank": b"\x55" * 24,
    "ones": b"\xff" * 112,
    "no id": basic(item_id=b""),
}
ITEMS = {
    "danish": basic(item_id=b"0030004711") + extension(4, b"An old title") + bytes(2),
    "turned": turned(basic() + bytes(2)),
    "elements": books.elements("30004711", title="An old title, and a long one at that"),
    "bare id": bytes.fromhex("11030AA8AE"),
    "3m": THREE_M,
    "patron": books.elements("P-90210775", usage=books.PATRON),
}
DAMAGED = {"crc": basic().replace(b"4711", b"4712"), "head": bytes(4) + basic()[4:]}


@dataclass
class WatchedTag(Tag):
    """Keeps its DSFID and memory as they were after each block, and can act then."""

    states: list = field(default_factory=list)
    after_block: object = None

    def store(self, offset, data):
        Tag.store(self, offset, data)
        self.states.append((self.dsfid, whole(self)))
        if self.after_block:
            self.after_block()


def whole(tag):
    return b"".join(tag.blocks(0, tag.block_count))


class Desk:
    def __init__(self, reader, access):
        self.reader, self._access, self.tag = reader, access, None

    def lay(self, memory=b"", *, size=112, block_size=4, **more):
        if self.tag:
            self.reader.remove(self.tag)
        more |= {"block_size": block_size, "block_count": size // block_size}
        self.tag = WatchedTag(iso15693(1).id, memory=bytearray(memory), **more)
        self.reader.place(self.tag)
        return self.tag

    async def write(self, **given):
        request = RunCommand(command="write_item", arguments={"tag": self.tag.hex} | NEW | given)
        return await OPERATIONS[RunCommand](self._access, request)

    async def fails(self, **given):
        with pytest.raises(CommandError) as caught:
            await self.write(**given)
        return f"{caught.value.code}: {caught.value}"

    async def refuses(self, **given):
        before = self.tag.dsfid, whole(self.tag)
        words = await self.fails(**given)
        assert {*self.tag.states, (self.tag.dsfid, whole(self.tag))} == {before}
        assert words.startswith("refused: ")
        return words


@pytest.fixture
async def desk_of():
    async with AsyncExitStack() as stack:

        async def desk_of(model="feig-lr1002", mode="host", **keys):
            reader = MAKES[model](mode)
            wire = await stack.enter_async_context(TcpWire(reader))
            table = reader_table(MODELS[model].settings)
            settings = table(model=model, mode=mode, port=wire.url, **keys)
            return Desk(reader, await stack.enter_async_context(at_port(settings, Links())))

        yield desk_of


@pytest.mark.parametrize(
    ("model", "mode"),
    [(model, "host") for model in MAKES]
    + [(model, mode) for model in ("feig-lr1002", "scemtec") for mode in ("buffered", "scan")],
)
async def test_a_blank_tag_becomes_an_item(desk_of, model, mode):
    desk = await desk_of(model, mode)
    for format_, dsfid in zip(FORMATS, ("3E", "06"), strict=True):
        tag = desk.lay(afi=0xC2)
        item = NEW | {"format": format_, "part": 2, "parts": 12, "usage": "acquisition"}
        result = await desk.write(**item)
        assert result == {"library": item | {"usage_code": 0}, "dsfid": dsfid}
        found = decode(whole(tag)[:32])
        assert {name: getattr(found, name) for name in item} == item
        assert (f"{tag.dsfid:02X}", tag.afi) == (dsfid, 0xC2)


async def test_an_automatic_mode_is_paused_once_and_resumed_after_a_refusal_too(desk_of):
    desk = await desk_of(mode="buffered")
    desk.lay()
    await desk.write()
    switches = desk.reader.counts[0x6A]
    assert (switches, desk.reader.reading) == (4, True)  # Off, held, off, and on.
    await desk.fails(item_id="other")
    assert (desk.reader.counts[0x6A], desk.reader.reading) == (2 * switches, True)


async def test_a_cpr_in_scan_mode_says_that_it_cannot(desk_of):
    desk = await desk_of("feig-cpr", "scan")
    desk.lay()
    assert (await desk.fails()).startswith("unsupported")


@pytest.mark.parametrize("format_", FORMATS)
@pytest.mark.parametrize(
    ("name", "block_size"),
    [(name, 4) for name in FREE | ITEMS]
    + [("zeros", 1), ("turned", 2), ("elements", 8), ("danish", 32)],
)
async def test_after_each_block_a_tag_is_the_old_item_or_the_new_or_none(
    desk_of, name, block_size, format_
):
    desk, shape = await desk_of(), {"size": 64, "block_size": block_size}
    tag = desk.lay((FREE | ITEMS)[name], **shape)
    given = {"format": format_, "overwrite": name in ITEMS}
    old = decode(whole(tag), with_3m=True)
    assert bool(old) == (name in ITEMS)
    await desk.write(**given)
    new = decode(whole(tag))
    assert (new.item_id, new.title) == (NEW["item_id"], None)
    assert b"old" not in whole(tag)
    for dsfid, memory in tag.states:
        for size in (20, 32, 36, 64):
            found = decode(memory[:size], with_3m=True)
            assert not found or (found.item_id, dsfid) in [
                (old and old.item_id, 0),
                (new.item_id, tag.dsfid),
            ]
        assert name != "patron" or decode(memory) or may_be_patron(memory)
        again = desk.lay(memory, dsfid=dsfid, **shape)
        if decode(memory) != new:
            await desk.write(**given)
        assert (decode(whole(again)), again.dsfid) == (new, tag.dsfid)


@pytest.mark.parametrize("model", ["feig-lr1002", "scemtec"])
async def test_a_tag_that_is_pulled_away_can_take_any_item_afterwards(desk_of, model):
    desk = await desk_of(model)
    tag = desk.lay(ITEMS["danish"])
    tag.after_block = lambda: len(tag.states) > 1 and desk.reader.remove(tag)
    assert "write it again" in await desk.fails(overwrite=True, format="iso28560-2")
    assert decode(whole(tag), with_3m=True) is None
    tag = desk.lay(tag.memory)
    await desk.write(item_id="another")
    assert decode(whole(tag)).item_id == "another"
    assert b"old" not in whole(tag)


async def test_a_first_block_that_comes_out_wrong_leaves_no_item(desk_of):
    desk = await desk_of()
    tag = desk.lay()

    def flip_a_bit_of_the_id():
        tag.memory[2] ^= bool(tag.memory[0])

    tag.after_block = flip_a_bit_of_the_id
    assert (await desk.fails(format="iso28560-2")).startswith("verify_failed")
    assert decode(whole(tag)) is None


async def test_a_block_that_changes_after_its_own_check_is_noticed(desk_of):
    desk = await desk_of()
    tag = desk.lay()

    def spoil_an_earlier_block():
        if tag.memory[0]:
            tag.memory[5] ^= 1

    tag.after_block = spoil_an_earlier_block
    assert (await desk.fails(format="iso28560-2")).startswith("verify_failed")
    assert decode(whole(tag)) is None


async def test_a_tag_in_use_is_refused_and_no_patron_is_named(desk_of):
    desk = await desk_of()
    words = {}
    for name, memory in (ITEMS | DAMAGED).items():
        desk.lay(memory)
        words[name] = await desk.refuses()
        assert "`overwrite`" in words[name]
    assert "'0030004711'" in words["danish"]
    assert "patron's card" in words["patron"]
    assert "90210775" not in words["patron"]
    assert "4711" not in words["3m"]
    assert "damaged" in words["crc"]


async def test_a_long_id_is_seen_though_it_lies_behind_the_same_basic_block(desk_of):
    desk = await desk_of()
    tag = desk.lay()
    await desk.write(item_id="1" * 40)
    tag.states.clear()
    assert "1" * 40 in await desk.refuses(item_id="2" * 17)


@pytest.mark.parametrize("patron_ids", [False, True])
async def test_a_patrons_id_is_in_the_reply_only_if_it_is_asked_for(desk_of, patron_ids):
    desk = await desk_of(patron_ids=patron_ids)
    tag = desk.lay()
    assert ("item_id" in (await desk.write(usage="patron"))["library"]) == patron_ids
    assert decode(whole(tag)).is_patron


async def test_the_same_item_again_needs_overwrite_which_mends_the_dsfid_alone(desk_of):
    desk = await desk_of()
    tag = desk.lay()
    first, tag.states, tag.dsfid = await desk.write(), [], 0
    assert f"already holds the item {NEW['item_id']!r}" in await desk.refuses()
    assert (await desk.write(overwrite=True), tag.states, tag.dsfid) == (first, [], 0x3E)


@pytest.mark.parametrize("model", ["feig-lr1002", "scemtec"])
async def test_a_tag_that_is_too_small_or_locked_is_left_as_it_is(desk_of, model):
    desk = await desk_of(model)
    desk.lay(size=28)
    assert "needs 32 bytes, and it has 28" in await desk.refuses()
    desk.lay(size=32)
    assert "needs 34 bytes" in await desk.refuses(owner="DE-12345678901")
    assert "too small" in await desk.refuses(item_id="1" * 17)
    assert "too small" in await desk.refuses(item_id="a" * 20, format="iso28560-2")
    await desk.write()
    desk.lay(ITEMS["danish"], locked=frozenset({5}))
    assert "locked, at block 5" in await desk.refuses(overwrite=True)
    desk.lay(ITEMS["danish"], locked_registers=frozenset({"dsfid"}))
    assert "DSFID seems locked at 00" in await desk.refuses(overwrite=True)


async def test_locks_that_are_not_in_the_way_do_not_count(desk_of):
    desk = await desk_of()
    locks = {"locked": frozenset({10}), "locked_registers": frozenset({"dsfid", "afi"})}
    tag = desk.lay(ITEMS["danish"], dsfid=0x3E, **locks)
    await desk.write(overwrite=True)
    assert (decode(whole(tag)).item_id, decode(whole(tag)).title) == (NEW["item_id"], None)


async def test_a_long_id_says_how_much_must_be_read(desk_of):
    desk = await desk_of()
    tag = desk.lay()
    result = await desk.write(item_id="0" * 20)
    assert result["warnings"] == ["a reader must read 15 blocks to name this item"]
    assert decode(whole(tag)[:60]).item_id == "0" * 20
    desk.lay()
    assert "warnings" not in await desk.write(item_id="0" * 20, format="iso28560-2")


@pytest.mark.parametrize("lacking", [[0x29], [0x29, 0x2B, 0x2C]], ids=["dsfid", "all it may"])
async def test_a_tag_without_the_optional_commands_is_checked_and_written(desk_of, lacking):
    desk = await desk_of()
    desk.reader.tag_commands |= dict.fromkeys(lacking, lambda _: Reply(0x95, b"\x01"))
    desk.lay(size=28)
    assert "too small" in await desk.refuses()
    desk.lay(locked=frozenset({3}))
    assert "locked, at block 3" in await desk.refuses()
    tag = desk.lay(size=32)
    result = await desk.write()
    assert ("dsfid" in result, decode(whole(tag)).item_id) == (False, NEW["item_id"])
    assert "no DSFID" in result["warnings"][0]
