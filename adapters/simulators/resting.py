"""Tags to try commands on, each under the words that tell a user what it is."""

from dataclasses import replace

from adapters.simulators.cards import icode_dna, mifare_classic, smart_card
from adapters.simulators.tags import Tag, iso14443a, iso15693, iso18000_3m3

_TEXT = b"Hello, tag memory"


def vicinity_tags() -> dict[str, Tag]:
    return {
        "ISO 15693, 28 blocks of 4 bytes": replace(iso15693(1, _TEXT), block_count=28),
        "ISO 15693, block 0 locked": replace(iso15693(2, _TEXT), locked=frozenset({0})),
    }


def long_range_tags() -> dict[str, Tag]:
    return vicinity_tags() | {
        "ICODE DNA, AES keys of 16 zero bytes": icode_dna(3, _TEXT),
        "ISO 18000-3M3, no passwords": replace(iso18000_3m3(4, _TEXT), block_count=32),
    }


def desk_tags() -> dict[str, Tag]:
    return vicinity_tags() | {
        "Mifare Ultralight": iso14443a(3, bytes(16) + _TEXT),
        "Mifare Classic 1k, keys FFFFFFFFFFFF": mifare_classic(4),
        "ISO 14443-4, answers READ BINARY (00B0000011)": smart_card(5, _TEXT),
    }
