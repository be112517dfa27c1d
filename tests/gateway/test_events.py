"""Events as they are drafted, and requests for them as they are read."""

import json
from contextlib import suppress

from hypothesis import given
from hypothesis import strategies as st

from adapters import Antenna, Read
from gateway.events import Writer
from gateway.history import HistoryError, client_of, parse_request

READS = st.builds(
    Read,
    st.sampled_from([None, b"\x01", b"\xe0\x04"]),
    st.sampled_from(["unknown", "iso15693"]),
    st.sampled_from([(), (Antenna(1),), (Antenna(1, 70), Antenna(2, 60))]),
    st.sampled_from([None, b"\xab"]),
    st.sampled_from([None, 1.0, 2.0]),
    st.booleans(),
)


@given(st.lists(READS, min_size=1, max_size=6))
def test_no_read_takes_over_a_field_from_the_one_before(reads):
    drafts, names = [], {1: "door"}
    writer = Writer("pi", "gate", 3.0, drafts)
    writer.emit_reads(reads, names)
    for read in reads:
        writer.emit(writer.read(read, names))
    assert drafts[: len(reads)] == drafts[len(reads) :]


FIELDS = st.sampled_from(["id", "client", "stream", "after_seq", "limit", "other"])
VALUES = st.none() | st.integers() | st.floats() | st.text(max_size=5) | st.lists(st.booleans())


@given(st.dictionaries(FIELDS, VALUES, max_size=2), st.binary(max_size=3), st.integers(0, 40))
def test_a_request_for_history_is_within_its_limits_or_has_an_error(changes, noise, at):
    whole = json.dumps({"id": "h1", "client": "erp"} | changes).encode()
    for payload in (whole, whole[:at] + noise + whole[at:]):
        assert (client_of(payload) or "erp").replace("-", "_").isascii()
        with suppress(HistoryError):
            request = parse_request(payload)
            assert (0 <= request.limit <= 1000, 0 <= request.after_seq < 2**63) == (True, True)
