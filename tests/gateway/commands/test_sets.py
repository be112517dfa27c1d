import pytest

from gateway.commands.sets import incomplete_sets
from gateway.decode.library import Library


def part(number, count, owner="XX-A", **fields):
    return Library("iso28560-3", "1", owner, part=number, parts=count, **fields)


@pytest.mark.parametrize(
    ("items", "missing"),
    [
        ([part(1, 1)], []),
        ([part(1, 2), part(2, 2)], []),
        ([part(2, 4), part(2, 4), part(4, 4)], [1, 3]),
        ([part(1, 2), part(2, 3)], [3]),
        ([part(1, 2), part(2, 2, owner=None)], []),
        ([part(0, 3)], []),
        ([part(0, 4), part(2, 4)], []),
        ([part(None, None)], []),
        ([part(1, 0)], []),
        ([part(3, 0)], [1, 2]),
        ([part(3, 1)], []),
        ([part(1, 2, usage_code=8)], []),
    ],
)
def test_a_set_is_named_only_if_its_tags_prove_a_part_to_be_missing(items, missing):
    assert incomplete_sets(items) == [{"item_id": "1", "missing_parts": missing}] * bool(missing)


def test_another_librarys_item_completes_no_set():
    assert incomplete_sets([part(1, 2), part(2, 2, "XX-B")]) == [
        {"item_id": "1", "owner": "XX-A", "missing_parts": [2]},
        {"item_id": "1", "owner": "XX-B", "missing_parts": [1]},
    ]
