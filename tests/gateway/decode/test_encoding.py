"""Items into memory: the standards' examples, and back through the decoder."""

from itertools import product

from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from gateway.decode import elements, packing
from gateway.decode.encoding import as_elements, encode
from gateway.decode.item import USAGES, Library, usage_fields
from gateway.decode.library import decode
from tests.gateway.decode.test_library import OURS
from tests.support.samples import samples

SCHEMES = {"numeric": 2, "5bit": 3, "6bit": 4, "7bit": 5}

ascii_text = st.text(st.characters(min_codepoint=0x20, max_codepoint=0x7E), max_size=40)
item_ids = st.one_of(
    ascii_text.map(str.strip).filter(bool),
    *(st.text(each, min_size=1, max_size=24) for each in ("0123456789", "ABZ_", "AZ09-")),
)
owners = st.builds(
    "{}-{}".format,
    st.text("DEKO", min_size=1, max_size=4),
    st.text("DEZaz019-:/", min_size=1, max_size=11),
)
texts = st.none() | (ascii_text | st.text("äß書a ", max_size=60)).map(lambda t: t.strip() or None)


@st.composite
def items(draw, **more):
    parts = draw(st.integers(1, 255))
    return Library(
        draw(st.sampled_from(["iso28560-2", "iso28560-3"])),
        draw(item_ids),
        draw(st.none() | owners),
        part=draw(st.integers(1, parts)),
        parts=parts,
        **usage_fields(draw(st.integers(0, 15))),
        **{name: draw(values) for name, values in more.items()},
    )


def test_the_standards_examples_come_out_byte_for_byte():
    examples = [
        sample
        for sample in samples("library-tags")
        if sample["origin"].startswith("standard's") and sample["format"].startswith("iso")
    ]
    assert len(examples) == 3
    for example in examples:
        stated = {OURS.get(name, name): v for name, v in example["stated_by_source"].items()}
        if whole := stated.pop("set_information", None):
            item = Library(example["format"], parts=int(whole[:2]), part=int(whole[2:]), **stated)
            # The example has its id and its owner ready to be locked.
            memory = as_elements(item, aligned=(elements.ITEM_ID, elements.OWNER))
        else:
            del stated["crc"]
            memory = encode(Library(example["format"], **stated))
        size = len(example["bytes"])
        assert (memory[:size], any(memory[size:])) == (example["bytes"], False)


def test_texts_are_packed_as_in_the_samples():
    packed = 0
    for sample in samples("library-tags"):
        kind, text = sample["format"].split(":")[-1], sample["stated_by_source"].get("text")
        if kind == "isil":
            assert packing.isil(text) == sample["bytes"]
        elif kind in SCHEMES and not text.startswith("1"):  # Those are shorter as integers.
            assert packing.text(text) == (SCHEMES[kind], sample["bytes"])
            packed += 1
    assert packed == 4


@settings(max_examples=150, derandomize=True)
@given(items(title=texts, shelf=texts, media_format=st.integers(0, 255)), st.integers(0, 8))
def test_an_item_comes_back_from_its_memory(item, spare):
    assert decode(encode(item) + bytes(spare)) == item


@settings(max_examples=100, derandomize=True)
@given(items(title=texts))
def test_a_gate_names_an_item_from_32_bytes_wherever_the_format_has_room(item):
    item = replace(item, item_id=item.item_id[:16].strip())
    prefix, _, unit = (item.owner or "").partition("-")
    fills_34_bytes = item.format == "iso28560-3" and len(prefix) <= 2 and len(unit) > 9
    found = decode(encode(item).ljust(36, b"\0")[: 36 if fills_34_bytes else 32])
    assert (found.item_id, found.usage) == (item.item_id, item.usage)


def test_a_long_id_that_is_read_in_part_is_no_other_id():
    """What stands in its place in the basic block can look like a whole ISO 28560-2 chain."""
    for usage, parts in product(USAGES, range(1, 13)):
        memory = encode(Library("iso28560-3", "7" * 20, usage_code=usage, parts=parts))
        assert not any(decode(memory[:size]) for size in range(4, 56, 4))
