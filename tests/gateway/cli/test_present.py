"""`reader present` and `tag read-blocks` on the reader's port, with no service."""

import csv
import io
import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.interface.commands.declaration import Arguments, Command
from adapters.registry import MODELS
from adapters.simulators import books
from adapters.simulators.cards import icode_dna
from adapters.simulators.feig.frames import RefusedError, Reply
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import Tag, iso15693
from gateway.cli.generated import subcommands
from gateway.cli.reader import reader as reader_group
from gateway.cli.spreadsheet import Id, as_csv
from gateway.decode.library import turned
from tests.support.command_line import run

MAKES = {"feig-lr1002": Lr1002, "scemtec": ScemtecReader}


def attach(bench, tags, model="feig-lr1002", **keys):
    reader = bench.attach(MAKES[model]("host"), model, "host", **keys)
    for tag in tags:
        reader.place(tag)
    bench.gateway.write_config()
    return reader


def test_the_table_and_the_csv_name_items_and_what_they_lack(bench):
    title = "=Käse\u202e;@x"
    memories = [books.elements("12345678901234", title=title), books.danish("007", parts=3)]
    attach(bench, [iso15693(serial, memory) for serial, memory in enumerate(memories, 1)])
    assert bench.run("present", "gate").splitlines() == [
        "ITEM            PART    TITLE           TAG",
        "007             1 of 3                  E004010000000002",
        "12345678901234          =Käse\\u202e;@x  E004010000000001",
        "2 tags",
        "Item 007 lacks parts 2 and 3",
    ]
    content = run(bench.gateway, "reader present gate --csv").stdout_bytes
    assert content.startswith(b"\xef\xbb\xbf")
    rows = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    assert [(row["item_id"], row["missing_parts"], row["title"]) for row in rows] == [
        ("'007", "'2 and 3", ""),
        ("'12345678901234", "", "'=Käse\\u202e;'@x"),
    ]


@given(st.lists(st.text(st.sampled_from("=+-@;,\"' \t\r\n1Eä")), min_size=1, max_size=3))
def test_no_cell_begins_like_a_formula_or_a_number(texts):
    """Also for a spreadsheet that splits at semicolons."""
    content = as_csv([[*texts, *map(Id, texts)]]).decode("utf-8-sig")
    [cells] = csv.reader(io.StringIO(content))
    assert [cell for cell in cells if cell[:1] not in "'Eä"] == []
    assert not any(part.lstrip(' "').startswith(tuple("=+-@")) for part in content.split(";"))


def test_ids_dates_and_truth_values_are_marked_though_they_begin_with_a_letter():
    cells = [Id("E004"), "May 5", "True", "Maya"]
    assert as_csv([cells]).decode("utf-8-sig") == "'E004,'May 5,'True,Maya\r\n"


@pytest.mark.parametrize("model", MAKES)
def test_a_tag_whose_memory_cannot_be_read_is_listed_with_a_warning(bench, model):
    attach(bench, [replace(iso15693(1), block_count=0), iso15693(2, books.danish("1"))], model)
    result = json.loads(run(bench.gateway, "reader present gate --json", status=3).stdout)
    assert [entry.get("unreadable") for entry in result["tags"]] == [True, None]
    assert (result["complete"], "1 tag" in result["problems"][0]) == (False, True)


@pytest.mark.parametrize("model", MAKES)
def test_no_range_of_a_cards_blocks_is_shown_and_each_of_a_books(bench, model):
    def forms(usage):
        danish = books.danish("P-90210", usage=usage)
        late_usage = books.elements("P-" + "9" * 40, usage=usage)
        return [danish, turned(danish + bytes(2)), books.elements("90210", usage=usage), late_usage]

    cards, stock = forms(books.PATRON), [*forms(books.CIRCULATION), b""]
    tags = [iso15693(serial, memory) for serial, memory in enumerate(cards + stock)]
    attach(bench, tags, model, decode=["library"])
    for tag in tags:
        for first, count in [(0, 1), (1, 3), (0, 14)]:
            line = f"tag read-blocks gate --tag {tag.hex} --first-block {first} --count {count}"
            data = {"data": b"".join(tag.blocks(first, count)).hex().upper()}
            wanted = {"withheld": True} if tag.memory in cards else data
            assert json.loads(run(bench.gateway, line).stdout) == wanted | {"block_size": 4}


def is_shown(bench, tag, first=1):
    line = f"tag read-blocks gate --tag {tag.hex} --first-block {first}"
    return "data" in json.loads(run(bench.gateway, line).stdout)


def test_without_decode_only_a_sound_card_is_withheld(bench):
    danish = books.danish("P-90210", usage=books.PATRON)
    cards = [danish, turned(danish + bytes(2)), books.elements("90210", usage=books.PATRON)]
    others = [danish[:20], books.danish("4711"), b"pallet 7"]
    tags = [iso15693(serial, memory) for serial, memory in enumerate(cards + others)]
    reader = attach(bench, tags)
    for first in (0, 1):
        assert [is_shown(bench, tag, first) for tag in tags] == [False] * 3 + [True] * 3
    before = reader.counts[0xB0]
    assert is_shown(bench, tags[-1], 0)
    assert reader.counts[0xB0] == before + 1
    bench.gateway.config["readers"]["gate"]["patron_ids"] = True
    bench.gateway.write_config()
    assert is_shown(bench, tags[0])


def test_a_card_is_withheld_however_its_blocks_are_reached(bench):
    """Also those that would pass for a book's on their own."""
    memory = books.danish("P-90210", usage=books.PATRON).ljust(36, b"\0") + books.danish("1")
    attach(bench, [card := icode_dna(1, memory)], decode=["library"])
    run(bench.gateway, f"reader store-aes-key gate --key {'00' * 16} --yes")
    for line in ("read-blocks gate --first-block 9 --count 9", "dna-read gate --first-block 1"):
        assert json.loads(run(bench.gateway, f"tag {line} --tag {card.hex}").stdout)["withheld"]


class WeakTag(Tag):
    """Every read that takes in its block 3 fails on the air."""

    def blocks(self, first, count):
        if first <= 3 < first + count:
            raise RefusedError(0x83)
        return super().blocks(first, count)


def weak(serial, memory):
    return WeakTag(iso15693(serial).id, memory=bytearray(memory))


@pytest.mark.parametrize("keys", [{}, {"decode": ["library"]}])
def test_a_disturbed_read_is_not_taken_for_the_end_of_the_memory(bench, keys):
    set_last = bytes.fromhex("11021267 020160 050110 14011F")
    card = weak(3, books.elements("P-90210", usage=books.PATRON))
    tags = [weak(1, books.danish("1", parts=2)), weak(2, set_last), card]
    attach(bench, tags, **keys)
    result = json.loads(run(bench.gateway, "reader present gate --json", status=3).stdout)
    assert [entry.get("unreadable") for entry in result["tags"]] == [True] * 3
    assert result["tags"][1]["library"]["item_id"] == "4711"
    assert not is_shown(bench, card)


def test_a_card_that_breaks_off_within_its_id_is_withheld(bench):
    card = weak(1, books.elements("P-" + "9" * 20, usage=books.PATRON))
    attach(bench, [card], decode=["library"])
    assert not is_shown(bench, card)


@pytest.mark.parametrize("tells_size", [True, False])
def test_a_small_blank_tag_has_been_read_whole(bench, tells_size):
    reader = attach(bench, [tag := replace(iso15693(1), block_count=8)], decode=["library"])
    if not tells_size:
        reader.tag_commands[0x2B] = lambda _: Reply(0x95, b"\x01")
    assert "1 tag" in bench.run("present", "gate")
    assert is_shown(bench, tag)


def test_a_plug_in_keeps_its_own_command_of_that_name(bench, monkeypatch):
    class Gift(Arguments):
        gift: str

    async def present(_, arguments):
        return {"gift": arguments.gift}

    own = {**MODELS["feig-lr1002"].commands, Command("present", "reader", "A gift.", Gift): present}
    monkeypatch.setitem(MODELS, "acme", replace(MODELS["feig-lr1002"], name="acme", commands=own))
    [command] = [each for each in subcommands("reader") if each.name == "present"]
    monkeypatch.setitem(reader_group.commands, "present", command)
    attach(bench, [])
    assert bench.run("present", "gate") == "0 tags\n"
    bench.gateway.config["readers"]["gate"]["model"] = "acme"
    assert json.loads(bench.run("present", "--gift", "book", "gate")) == {"gift": "book"}


def test_a_multiplexers_other_antennas_are_not_passed_over_in_silence(bench):
    reader = bench.attach(Lr1002("buffered"))
    assert bench.run("present", "gate") == "0 tags\n"
    bench.apply("[multiplexer]\nenabled = true\noutputs = 2")
    reader.place(iso15693(1), antenna=2)
    assert "only one of the reader's antennas" in bench.run("present", "gate", status=3)


@pytest.mark.parametrize("model", MAKES)
def test_a_reader_that_was_a_gate_says_that_its_filter_hides_tags(bench, model):
    attach(bench, [books.book(1), books.blank(2)], model, security_gate=True)
    bench.run("setup", "gate", "--yes")
    del bench.gateway.config["readers"]["gate"]["security_gate"]
    listed = bench.run("present", "gate", status=3)
    assert "1 tag\n" in listed
    assert "AFI filter is on, so only tags with the AFI 07" in listed
    undo = bench.run("setup", "gate").partition("its AFI filter is on")[2].split()
    bench.run("params", "set", "gate", next(word for word in undo if "=" in word), "--yes")
    assert "2 tags\n" in bench.run("present", "gate")
