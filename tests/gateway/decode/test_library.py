"""Library tags: other people's samples, vendors' habits, and memory that must give no id."""

from binascii import crc_hqx
from functools import reduce
from operator import xor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.simulators import books
from gateway.decode import compaction, danish
from gateway.decode.library import Library, decode, may_be_patron, publishable
from gateway.settings import ReaderConfig
from tests.benchmarks.false_ids import TRIALS, count
from tests.support.samples import samples

# The samples' names, where ours differ.
OURS = {
    "owner_isil": "owner",
    "parts_in_item": "parts",
    "part_number": "part",
    "product_id_local": "product_id",
    "shelf_location": "shelf",
}
NOT_PUBLISHED = {
    *("crc", "crc_ok", "byte0", "content_parameter_oids", "is"),
    *("library_block_owner", "marc_media_format", "subsidiary"),
    *("ill_borrowing_institution", "ill_transaction_number"),
    *("alternative_ill_borrowing_institution", "item_type", "branch", "library", "custom"),
}
# By a word of the sample's note. The first ends before its usage, and so may be a patron's card.
REFUSED = ("Cut short", "no item to publish")
FRAGMENTS = {
    "isil": compaction.isil,
    "numeric": compaction.numeric,
    "5bit": compaction.five_bit,
    "6bit": compaction.six_bit,
    "7bit": compaction.seven_bit,
    "crc16": lambda data: f"{danish.crc(data):04X}",
}
THREE_M = b"\x04\x12\x00\x01" + b"4711".ljust(16, b"\0")
ids = st.text("0123456789ABCXYZabc-", min_size=4, max_size=16) | st.integers(256, 10**15).map(str)


def basic(head=b"\x11\x01\x01", item_id=b"4711", owner=b"DE123"):
    front, back = head + item_id.ljust(16, b"\0"), owner.ljust(13, b"\0")
    return front + crc_hqx(front + back, 0xFFFF).to_bytes(2, "little") + back


def extension(block_id, body):
    head = bytes([len(body) + 4, block_id, 0])
    return head + bytes([reduce(xor, head + body)]) + body


def loan(oid, text):
    """ISO 28560-2: the id 4711, a content map, a usage, and this element."""
    content_map = (1 << 26 - 5 | 1 << 26 - oid).to_bytes(3)
    precursor = bytes([0x60 | oid] if oid < 15 else [0x6F, oid - 15])
    start = b"\x11\x02\x12\x67\x02\x03" + content_map + b"\x05\x01\x10"
    return start + precursor + bytes([len(text)]) + text


def turned(data):
    return b"".join(data[start : start + 4][::-1] for start in range(0, len(data), 4))


@pytest.mark.parametrize("file", ["library-tags", "library-tags-more"])
def test_the_samples_decode_as_stated(file):
    for sample in samples(file):
        kind = sample["format"]
        stated = sample.get("model_decoded", {}) | sample["stated_by_source"]
        if kind.startswith("fragment:"):
            assert [FRAGMENTS[kind.removeprefix("fragment:")](sample["bytes"])] == [
                *stated.values()
            ]
            continue
        item = decode(sample["bytes"], with_3m=True)
        assert decode(sample["bytes"]) == (None if kind == "3m" else item)
        if any(words in sample.get("note", "") for words in REFUSED):
            assert item is None
            continue
        assert item.format == kind
        assert "ill" not in repr(item).lower()
        assert (item.title, item.shelf) == (stated.get("title"), stated.get("shelf_location"))
        if whole := stated.pop("set_information", None):
            assert f"{item.parts:02}{item.part:02}" == whole
        if usage := stated.pop("type_of_usage_hex", None):
            assert item.usage_code == int(usage[0], 16)
        for name in stated.keys() - NOT_PUBLISHED:
            assert (getattr(item, OURS.get(name, name)) or "") == stated[name], name


def test_no_sample_gives_another_id_when_cut_short():
    for sample in samples("library-tags") + samples("library-tags-more"):
        if item := decode(memory := sample["bytes"]):
            cuts = filter(None, (decode(memory[:size]) for size in range(len(memory))))
            assert {(cut.item_id, cut.usage) for cut in cuts} <= {(item.item_id, item.usage)}


@pytest.mark.parametrize(
    ("memory", "expected"),
    [
        (basic(b"\x81\x01\x01"), {"usage": "patron"}),
        (basic(b"\x18\x01\x01"), {"usage": "patron"}),
        (basic(b"\x41\x03\x02"), {"usage": "other", "usage_code": 4, "parts": 3, "part": 2}),
        (turned(basic() + bytes(2)), {"owner": "DE-123"}),
        (basic()[:32], {"owner": "DE-123"}),
        (basic(owner=b"DE-123"), {"owner": "DE-123"}),
        (basic(owner=b"DEDE-123"), {"owner": "DE-123"}),
        (basic(owner=b"O FITHE"), {"owner": "O-FITHE"}),
        (basic(owner=b""), {"owner": None}),
        (basic(owner=b"\0\0\x02Town"), {"owner": None, "alternative_owner": "Town"}),
        (
            basic(item_id=b"\x01", owner=b"\0\0\x01") + extension(1, b"\x014711\0DE-Long-1"),
            {"owner": "DE-Long-1", "media_format": 1},
        ),
        (basic() + b"\x01" + extension(4, "Märchen".encode()), {"title": "Märchen"}),
        (basic() + extension(4, b"Cut short")[:-1], {"title": None}),
        (basic() + extension(4, b"Damaged").replace(b"D", b"d"), {"title": None}),
        (
            basic() + extension(3, b"QA 76\0am\0BA\0Branch"),
            {"shelf": "QA 76", "onix_media_format": "BA", "title": None},
        ),
        (bytes.fromhex("11021267 020180 0300 00"), {"owner": None}),
        (bytes.fromhex("11021267 0300 650110 00"), {"owner": None, "usage": "circulation"}),
        (bytes.fromhex("11021267 020190 030100 660100 00"), {"owner": None, "shelf": None}),
        (bytes.fromhex("11021267 020110 160100 00"), {"shelf": "0"}),
        (bytes.fromhex("11021267 020120 650100 00"), {"usage": "acquisition"}),
        (bytes.fromhex("11021267 020120 650180 00"), {"usage": "patron"}),
        (bytes.fromhex("11021267 020120 650138 00"), {"usage": "patron"}),  # The digit 8.
        # Cut short by the read: behind the usage, or with a map that has none.
        (bytes.fromhex("11021267 020130 050110 6609 4142"), {"usage_code": 1, "shelf": None}),
        (bytes.fromhex("11021267 020130 050110"), {"usage_code": 1}),
        (bytes.fromhex("11021267 020130 85020110 00"), {"usage_code": 1}),
        (bytes.fromhex("11021267 02020002 7F0240") + ("ä" * 32).encode()[:21], {"title": None}),
        (bytes.fromhex("11021267 020150 14010B 4630" + "0420F1" * 7), {"parts": 1}),
        (bytes.fromhex("11021267 0000"), {"format": "iso28560-2", "usage": None}),
        (bytes.fromhex("11021267 020120 050110 00 DEADBEEF"), {"usage": "circulation"}),
        (bytes.fromhex("11021267 02020002 FF01020141 00"), {"title": "A"}),
        (bytes.fromhex("11021267 02020002 FF02010141 00"), {"title": "A"}),
    ],
)
def test_vendors_habits_are_understood(memory, expected):
    item = decode(memory)
    assert item.item_id == "4711"
    assert {name: getattr(item, name) for name in expected} == expected


@pytest.mark.parametrize(
    "memory",
    [
        b"",
        bytes(112),
        b"\xff" * 112,
        basic()[:28],
        basic(item_id=b""),
        basic(item_id=b"\x01"),  # The block that has the id was not read.
        basic(item_id=b"47\x1b11"),
        basic(item_id=b"47\x0011"),
        basic(b"\x11\x02\x01")[:4] + bytes(28),  # Writing stopped after one block.
        bytes.fromhex("11021267"),  # A type of usage may follow.
        bytes.fromhex("11021267 020120 0000"),  # The map's element is missing.
        bytes.fromhex("11021267 020130 6609 4142"),  # The usage lies beyond the read.
        bytes.fromhex("11021267 020130 050110 0000"),  # It ends early, and not by the read.
        bytes.fromhex("11021267 020130 050110 6709 4142"),  # The map does not list this one.
        bytes.fromhex("11021267 050110 6609 4142"),  # There is no map.
        bytes.fromhex("11021267 020110 6609 4142"),  # Too little to tell from chance.
        bytes.fromhex("11021267 020110 4630" + "0420F1" * 8),  # Any bytes are six-bit codes.
        bytes.fromhex("11021267 020130 050110 6609 411B"),  # What there is of it is no text.
        bytes.fromhex("11021267 0201A0 050110 336E 6235"),  # No ISIL is that long.
        bytes.fromhex("11021267 0205 20000000FF 050110"),  # The standard has no such elements.
        bytes.fromhex("11021267 020120 6500 00"),
        bytes.fromhex("6100 020120 050110 00"),
        bytes.fromhex("610100 020120 050110 00"),
        bytes.fromhex("11021267 11021268 0000"),
        bytes.fromhex("050110 11021267 0000"),
    ],
)
def test_memory_that_is_blank_cut_short_or_unsound_gives_nothing(memory):
    assert decode(memory) is None


@settings(max_examples=40)
@given(ids, st.sampled_from([books.danish, books.elements]))
def test_a_patron_card_never_passes_for_an_item_wherever_it_is_cut(item_id, encode):
    memory = encode(item_id, usage=books.PATRON)
    assert decode(memory).item_id == item_id
    id_ends_at = 4 if encode is books.danish else 2 + memory[1]
    for size in range(len(memory)):
        card = decode(cut := memory[:size])
        assert card.is_patron if card else size < id_ends_at or may_be_patron(cut)


def test_a_usage_in_an_octet_string_marks_a_damaged_card_too():
    for usage, is_patron in (("80", True), ("10", False)):
        memory = bytes.fromhex(f"11021267 0201B0 0300 6501{usage} 0000")
        assert (decode(memory), may_be_patron(memory)) == (None, is_patron)


@pytest.mark.parametrize(
    "memory",
    [
        THREE_M[:19],
        b"\x05" + THREE_M[1:],
        THREE_M[:2] + b"\x01" + THREE_M[3:],
        THREE_M[:4] + bytes(16),
        THREE_M[:-1] + b"1",
        THREE_M.replace(b"7", b"\x1b"),
    ],
)
def test_3m_memory_that_is_cut_short_or_unsound_gives_nothing(memory):
    assert decode(memory, with_3m=True) is None


def test_a_damaged_book_is_not_taken_for_a_patron_card():
    assert not may_be_patron(basic()[:20])
    assert not may_be_patron(basic().replace(b"4711", b"4712"))
    assert not may_be_patron(books.elements("4711", title="Cut short")[:-4])


def test_an_anonymous_card_has_no_text_but_its_library():
    card = decode(basic(b"\x81\x01\x01") + extension(4, b"A name") + extension(1, b"\0another id"))
    assert card.anonymous() == Library("iso28560-3", owner="DE-123", usage="patron", usage_code=8)


@given(st.sampled_from([b"", b"\x11\x02\x12\x67", basic()]), st.binary(max_size=48))
def test_any_bytes_give_a_printable_id_or_nothing(start, rest):
    item = decode(start + rest)
    assert item is None or item.item_id.isprintable()
    assert may_be_patron(start + rest) in (True, False)


@pytest.mark.parametrize("trial", TRIALS)
def test_noise_and_damaged_danish_memory_give_no_wrong_id(trial):
    assert count(trial, 1000).wrong == 0


@pytest.mark.parametrize(
    ("memory", "keys", "item_id", "withheld"),
    [
        (basic(), {}, "4711", False),
        (basic(b"\x81\x01\x01"), {}, None, True),
        (basic(b"\x81\x01\x01")[:20], {}, None, True),
        (basic(b"\x81\x01\x01"), {"patron_ids": True}, "4711", False),
        (basic() + extension(5, b"A borrower"), {}, "4711", True),
        (turned(basic() + extension(5, b"A borrower"))[:44], {}, "4711", True),
        (basic() + extension(5, b""), {}, "4711", False),
        *((loan(oid, b"A borrower"), {}, "4711", True) for oid in (11, 12, 25)),
        (loan(25, b"A borrower")[:-4], {}, "4711", True),
        (loan(12, b"A borrower"), {"patron_ids": True}, "4711", False),
        (loan(12, b"\0"), {}, "4711", False),
        (loan(13, b"No borrower"), {}, "4711", False),
        (THREE_M, {"decode": ["library"]}, None, False),
        (THREE_M, {"decode": ["3M"]}, "4711", False),
        (basic(), {"decode": ["3m"]}, "4711", False),
    ],
)
def test_a_readers_keys_decide_what_is_published(memory, keys, item_id, withheld):
    reader = ReaderConfig(model="any", mode="host", **keys)
    item, withhold_data = publishable(memory, reader)
    assert (item and item.item_id, withhold_data) == (item_id, withheld)
    assert reader.decodes_library == ("decode" in keys)
