"""The arguments of `write_item`, as people and their programs give them."""

import pytest

from adapters.interface.commands.declaration import CommandError
from gateway.commands.digest import Digest
from gateway.commands.requests import parse_arguments
from gateway.item_command import WRITE_ITEM


def parsed(**given):
    return parse_arguments(WRITE_ITEM, {"tag": "E004015012345678", "item_id": "4711"} | given)


@pytest.mark.parametrize(
    ("name", "forms", "meant"),
    [
        ("item_id", [4711, " 4711\r\n", "\ufeff4711"], "4711"),
        ("item_id", ["004711"], "004711"),
        ("owner", ["de-705", " DE 705", "DE705", "DE \u2013 705", "ISIL: DE-705"], "DE-705"),
        ("owner", ["us-InU-Mu"], "US-InU-Mu"),
        ("owner", ["", None], None),
        ("format", ["ISO 28560-2", "28560-2", "iso_28560_2", 2], "iso28560-2"),
        ("format", ["Danish", "3"], "iso28560-3"),
        ("usage", ["Not for circulation", "not_for_circulation", 2, "2"], "not-for-circulation"),
    ],
)
def test_each_spelling_means_the_same(name, forms, meant):
    assert {getattr(parsed(**{name: form}), name) for form in forms} == {meant}


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("tag", ["78563412500104E0", "E00401"], "E0 first"),
        ("item_id", ["", " ", 4711.0, True, -1, None, "47\x1b11", "ä", "9" * 65], "ASCII"),
        ("owner", ["Town library of Ely", "DEHeu1", "DE-", "DE-123456789012", 705], "ISIL"),
        ("format", ["3m", "iso28560-1"], "iso28560-2"),
        ("usage", ["loan", 4], "circulation"),
        ("part", [2], "`parts` is 1"),
        ("parts", [0, 256], "than or equal"),
    ],
)
def test_a_mistake_is_named(name, values, cause):
    for value in values:
        with pytest.raises(CommandError, match=f"^{name}: .*{cause}"):
            parsed(**{name: value})


def test_a_patrons_id_cannot_be_found_from_what_the_journal_keeps_of_a_request():
    def kept(**given):
        return Digest.of(WRITE_ITEM.name, parsed(**given)).without_secrets

    assert kept(usage="patron") == kept(usage="patron", item_id="4712")
    assert kept() != kept(item_id="4712")
