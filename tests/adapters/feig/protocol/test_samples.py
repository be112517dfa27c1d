"""Frames from real readers and drivers. What they should give is read from their descriptions."""

import re
from binascii import crc_hqx

import pytest

from adapters import Antenna
from adapters.feig.protocol import records, replies
from adapters.feig.protocol.frames import FrameParser
from adapters.feig.protocol.tags import Dialect
from tests.support.samples import samples


def replies_to(*commands):
    """Each such reply's frame, and what it is said to mean."""
    found = [
        (FrameParser().feed(sample["bytes"])[0], sample["meaning"])
        for sample in samples("feig-frames")
        if sample["from"] == "reader" and int(sample["command"], 16) in commands
    ]
    assert found
    return found


def records_with(word, dialect):
    found = [(frame, meaning) for frame, meaning in replies_to(0x22) if word in meaning]
    assert found
    for frame, meaning in found:
        batch = records.split_batch(frame.data)
        assert batch.damage is None
        [raw] = batch.records
        yield records.decode_record(raw, batch.fields, dialect), meaning


def test_every_frame_parses_whole_and_split_at_every_byte():
    for sample in samples("feig-frames"):
        raw = sample["bytes"]
        for cut in range(len(raw)):
            parser = FrameParser()
            [frame] = parser.feed(raw[:cut]) + parser.feed(raw[cut:])
            assert (frame.command, frame.encode()) == (int(sample["command"], 16), raw)
            assert (parser.errors, parser.waiting) == (0, False)


@pytest.mark.parametrize("noise", [b"", b"\x00", b"\xff\x13", b"\x02\xff\xff"], ids=bytes.hex)
def test_all_replies_in_a_row_parse_a_byte_at_a_time_behind_noise(noise):
    raws = [sample["bytes"] for sample in samples("feig-frames") if sample["from"] == "reader"]
    parser = FrameParser()
    frames = [frame for byte in noise + b"".join(raws) for frame in parser.feed(bytes([byte]))]
    assert [frame.encode() for frame in frames + parser.resync()] == raws


def test_a_library_gates_record_has_its_id_antenna_and_memory_in_the_tags_order():
    for record, meaning in records_with("ISO15693", Dialect()):
        read, data = record.read, record.read.data
        assert f"UID {read.tag_id.hex().upper()}," in meaning
        assert read.protocol == "iso15693"
        bits = int(re.search(r"antenna byte (0x\w+)", meaning)[1], 16)
        assert read.antennas == (Antenna(bits.bit_length()),)
        assert data[3:19].rstrip(b"\0").decode() == re.search(r"item (\d+)", meaning)[1]
        # The tag's own CRC (ISO 28560-3) holds only if every block is the right way round.
        assert crc_hqx(data[:19] + data[21:34], 0xFFFF) == int.from_bytes(data[19:21], "little")


def test_a_uhf_readers_records_have_their_epc_and_time():
    for record, meaning in records_with("EPC", Dialect(pc_word=True)):
        epc, hour, minute, second, ms = re.search(
            r"EPC (\w+), time (\d+):(\d+):(\d+)\.(\d+)", meaning
        ).groups()
        assert (record.read.tag_id.hex().upper(), record.read.protocol) == (epc, "epc-gen2")
        assert record.timer_ms == ((int(hour) * 60 + int(minute)) * 60 + int(second)) * 1000 + int(
            ms
        )
        assert (record.read.antennas, record.read.data) == ((), None)


def test_versions_decode():
    for frame, meaning in replies_to(0x65, 0x66):
        version = replies.version(frame.data)
        assert f"SW-REV {version.firmware[:5]}," in meaning
        assert re.search(rf"SW-TYPE {version.software_type}\b", meaning)


def test_a_healthy_keepalive_raises_no_alarm():
    for frame, _ in replies_to(0x6E):
        assert {alarm.active for alarm in replies.alarms(frame.data)} == {False}
