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


def test_epcpy_is_not_imported_until_it_is_needed():
    program = "import sys, gateway.decode.epc; sys.exit('epcpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
