"""Each capture in this folder still gives its events and its faults. docs/reference/capture.md.

Those whose names begin with `simulated-` were taken from the simulators, not from hardware.
"""

import warnings
from collections import Counter
from pathlib import Path

import pytest

from gateway.capture.listing import event_line
from tests.support.captures import explain

FOLDER = Path(__file__).parent
EXPECTED = ".expected"
CAPTURES = sorted(
    path
    for path in FOLDER.iterdir()
    if path.is_file() and path.suffix not in (".py", EXPECTED) and not path.name.startswith(".")
)


def outcome(found):
    """The events, and where each fault is. Wording may change without failing a test."""
    for each in found.explained:
        if each.entry.problem:
            yield f"{'fault' if each.entry.recognised else 'stray'} in line {each.entry.chunk.line}"
        yield from map(event_line, each.events)
    kinds = Counter(
        entry.chunk.sent for entry in found.entries if entry.recognised and entry.chunk.data
    )
    yield f"{kinds[True]} sent, {kinds[False]} received"


def check(capture):
    found, expected = explain(capture.read_bytes()), capture.with_name(capture.name + EXPECTED)
    assert found.entries, f"{capture.name} holds no bytes"
    lines = list(outcome(found))
    if not expected.exists():
        expected.write_text("".join(f"{line}\n" for line in lines))
        warnings.warn(f"wrote {expected.name}; look it over, and commit it", stacklevel=1)
    assert lines == expected.read_text().splitlines()


@pytest.mark.parametrize("capture", CAPTURES, ids=lambda path: path.name)
def test_a_capture_gives_what_it_gave(capture):
    check(capture)


def test_a_new_capture_is_held_to_its_first_outcome(tmp_path):
    (capture := tmp_path / "new.txt").write_text("06 00 B0 01 5C 63")
    with pytest.warns(UserWarning, match="wrote new.txt.expected"):
        check(capture)
    check(capture)
    capture.write_text("06 00 B0 01 5C 64")
    with pytest.raises(AssertionError):
        check(capture)
