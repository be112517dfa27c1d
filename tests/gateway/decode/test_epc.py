import random
import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.decode.epc import decode
from tests.support.samples import samples


def test_the_samples_decode_as_stated():
    for sample in samples("epc"):
        code = decode(sample["bytes"])
        assert (code.uri, code.scheme) == (sample["uri"], sample["uri"].split(":")[3])


def test_a_trade_item_has_its_gtin_and_serial():
    # Header, filter, partition 5, company prefix, item reference, serial.
    bits = f"{0x30:08b}{1:03b}{5:03b}{4012345:024b}{67890:020b}{42:038b}"
    code = decode(int(bits, 2).to_bytes(12))
    assert (code.gtin, code.serial, code.company_prefix) == ("04012345678901", "42", "4012345")


def test_a_pieces_serial_is_without_its_piece_and_total():
    assert decode(bytes.fromhex("4014E4E40C0E40820000000F6C68")).serial == "252698"


@pytest.mark.parametrize(
    "tag_id", ["", "00" * 12, "E004015012345678", "3034257BF4", "30" + "FF" * 11, "0030" + "0" * 22]
)
def test_what_is_no_epc_gives_nothing(tag_id):
    assert decode(bytes.fromhex(tag_id)) is None


@given(st.integers(0x2C, 0x41), st.binary(min_size=11, max_size=40))
def test_any_bytes_give_a_uri_or_nothing(header, rest):
    code = decode(bytes([header]) + rest)
    assert code is None or code.uri.startswith(f"urn:epc:id:{code.scheme}:")


def field(value, bits):
    return f"{value:0{bits}b}"


def text(chars, width, bits=0):
    return "".join(field(ord(char) % (1 << width), width) for char in chars).ljust(bits, "0")


def epc(header, *fields):
    bits = field(header, 8) + "".join(fields)
    bits += "0" * (-len(bits) % 16)
    return int(bits, 2).to_bytes(len(bits) // 8)


# Filter 1, partition 5, and a company prefix of 7 digits.
FIRM = "001101" + field(614141, 24)
CODES = {
    "sgtin:0614141.812345.6789": epc(0x30, FIRM, field(812345, 20), field(6789, 38)),
    "sgtin:0614141.812345.a%2F.b": epc(0x36, FIRM, field(812345, 20), text("a/.b", 7, 140)),
    "sscc:0614141.0000000012": epc(0x31, FIRM, field(12, 34), field(0, 24)),
    "sgln:0614141.12345.0": epc(0x32, FIRM, field(12345, 17), field(0, 41)),
    "sgln:0614141.12345.A-1": epc(0x39, FIRM, field(12345, 17), text("A-1", 7, 140)),
    "grai:0614141.12345.400": epc(0x33, FIRM, field(12345, 20), field(400, 38)),
    "grai:0614141.12345.007": epc(0x37, FIRM, field(12345, 20), text("007", 7, 112)),
    "giai:0614141.5678": epc(0x34, FIRM, field(5678, 58)),
    "giai:0614141.x%26y": epc(0x38, FIRM, text("x&y", 7, 164)),
    "gsrn:0614141.1234567890": epc(0x2D, FIRM, field(1234567890, 34), field(0, 24)),
    "gsrnp:0614141.1234567890": epc(0x2E, FIRM, field(1234567890, 34), field(0, 24)),
    "gdti:0614141.12345.400": epc(0x2C, FIRM, field(12345, 17), field(400, 41)),
    "gdti:0614141.12345.AB": epc(0x3E, FIRM, field(12345, 17), text("AB", 7, 119)),
    "cpi:0614141.98765.12": epc(0x3C, FIRM, field(98765, 27), field(12, 31)),
    "cpi:0614141.5PQ7%2FZ.12": epc(0x3D, FIRM, text("5PQ7/Z\0", 6), field(12, 40)),
    "sgcn:0614141.12345.04711": epc(0x3F, FIRM, field(12345, 17), field(104711, 41)),
    "itip:0614141.812345.01.02.9": epc(
        0x40, FIRM, field(812345, 20), text("\1\2", 7), field(9, 38)
    ),
    "itip:0614141.812345.01.99.9": epc(0x40, FIRM, field(812345, 20), text("\1c", 7), field(9, 38)),
    "itip:0614141.812345.01.02.A": epc(0x41, FIRM, field(812345, 20), text("\1\2A", 7, 154)),
    "gid:31415.271828.1414": epc(0x35, field(31415, 28), field(271828, 24), field(1414, 36)),
    "usdod:2S194.12345": epc(0x2F, "1010", text(" 2S194", 8), field(12345, 36)),
    "usdod:W81XWH.12345": epc(0x2F, "0000", text("W81XWH", 8), field(12345, 36)),
    "adi:35962.PQ7VZ3.M37GXB92": epc(0x3B, "100011", text(" 35962PQ7VZ3\0M37GXB92\0", 6)),
}


@pytest.mark.parametrize("name", CODES)
def test_each_scheme_decodes_at_its_own_length_only(name):
    assert decode(CODES[name]).uri == f"urn:epc:id:{name}"
    for other in (CODES[name] + bytes(2), CODES[name] + b"\x38\x15", CODES[name][:-2]):
        assert decode(other) is None


def test_no_two_ids_of_one_header_and_filter_give_the_same_uri():
    """So no bit is ignored, be it reserved, padding, or behind the end of a text."""
    chance = random.Random(1)
    for code in CODES.values():
        bits, seen = 8 * len(code), {decode(code).uri: code}
        flips = [1 << bit for bit in range(bits - 14)]
        for flip in flips + [sum(chance.sample(flips, 3)) for _ in range(100)]:
            other = (int.from_bytes(code) ^ flip).to_bytes(len(code))
            if found := decode(other):
                assert seen.setdefault(found.uri, other) == other
                assert re.fullmatch(r"[\w!%'()*+,.:;=-]+", found.uri, re.ASCII)


@pytest.mark.parametrize(
    "tag_id",
    [
        bytes.fromhex("3000E28011606000020786C03815"),
        epc(0x30, "001111", field(1, 82)),
        epc(0x30, "001101", field(10**7, 24), field(1, 58)),
        epc(0x30, FIRM, field(10**6, 20), field(1, 38)),
        epc(0x3C, FIRM, field(10**8, 27), field(1, 31)),
        epc(0x3D, FIRM, text("5PQ\0", 6), field(10**12, 40)),
        epc(0x32, "001000", field(614141, 40), "1", field(0, 41)),
        epc(0x36, FIRM, field(1, 20), text("a b", 7, 140)),
        epc(0x40, FIRM, field(1, 20), field(100, 7), field(2, 7), field(9, 38)),
    ],
    ids=bytes.hex,
)
def test_a_field_that_is_out_of_range_gives_nothing(tag_id):
    assert decode(tag_id) is None


def test_epcpy_is_not_imported_until_it_is_needed():
    program = "import sys, gateway.decode.epc; sys.exit('epcpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
