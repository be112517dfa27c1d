import json

import pytest
from click.testing import CliRunner

from adapters.simulators import books
from gateway.cli import main

BOOK = books.danish("4711")
THREE_M = "04120001" + b"4711".ljust(16, b"\0").hex()


def decode(*words, piped=None):
    return CliRunner().invoke(main, ["decode", *words], input=piped)


@pytest.mark.parametrize(
    ("words", "piped"),
    [
        ([BOOK.hex().upper()], None),
        (BOOK.hex(" ").split(), None),
        ([f'"0x{BOOK.hex()}",'], None),
        ([BOOK.hex(":")], None),
        ([BOOK.hex("-", -4)], None),
        ([f"{{{', '.join(map(hex, BOOK))}}}"], None),
        (["".join(f"\\x{byte:02x}" for byte in BOOK)], None),
        ([], BOOK.hex("\n", -4).replace("\n", "\r\n").encode("utf-8-sig")),
        (["-"], BOOK.hex().encode("utf-16")),
    ],
)
def test_hex_is_taken_as_people_paste_it(words, piped):
    assert json.loads(decode(*words, piped=piped).stdout)["library"]["item_id"] == "4711"


def test_an_epc_is_decoded():
    assert json.loads(decode("3034257BF400B7800004CB2F").stdout)["epc"]["serial"] == "314159"


def test_3m_is_decoded_when_it_is_named():
    item = {"format": "3m", "item_id": "4711", "part": 1, "parts": 2}
    assert json.loads(decode("--3m", THREE_M).stdout) == {"library": item}


def test_a_patrons_id_is_shown_only_when_asked_for():
    card = books.danish("4711", usage=books.PATRON).hex()
    assert "4711" not in decode(card).output
    assert "4711" in decode("--patron-ids", card).stdout


@pytest.mark.parametrize(
    ("text", "status", "cause"),
    [
        ("", 2, "no hex digits"),
        ("110", 2, "not whole bytes"),
        ("11O1", 2, "'O' in '11O1'"),
        pytest.param("0" * 70_000, 2, "at most 65,536", id="too long"),
        ("00" * 32, 1, "blank"),
        ("E004015012345678", 1, "tag's id"),
        (BOOK[:16].hex(), 1, "it has 16"),
        (BOOK.replace(b"4711", b"4712").hex(), 1, "CRC"),
        ("55" * 24 + "00" * 4, 1, "blank"),
        (THREE_M, 1, "--3m"),
        (books.elements("4711")[:8].hex(), 1, "before its type of usage"),
        ("DEADBEEF", 1, "neither"),
        ("3000E28011606000020786C03815", 1, "pc_word"),
        ("30003034257BF400B7800004CB2F", 1, "3034257BF400B7800004CB2F"),
    ],
)
def test_a_refusal_names_its_cause(text, status, cause):
    result = decode(text)
    assert (result.exit_code, result.stdout) == (status, "")
    assert cause in result.stderr
