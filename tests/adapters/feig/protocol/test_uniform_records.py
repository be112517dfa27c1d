"""The quick way through a frame gives what the way record by record gives."""

from functools import partial
from random import Random

import pytest

from adapters.feig.protocol import records
from adapters.feig.protocol.tags import Dialect
from adapters.feig.protocol.timer import ReaderTimer
from adapters.feig.protocol.uniform_records import decode_uniform

FLAGS = [records.DATA, records.LSB_FIRST, records.TIMER, records.ANTENNA, records.ANTENNA_LIST]


def make_record(random, fields, tag_type, id_bytes, blocks, antennas):
    body = bytes([tag_type, 0, id_bytes]) + random.randbytes(id_bytes)
    if fields & records.DATA:
        body += bytes([0, *blocks]) + random.randbytes(blocks[0] * blocks[1])
    if fields & records.TIMER:
        body += bytes([random.randrange(26), random.randrange(2), 0, random.randrange(2)])
    if fields & records.ANTENNA:
        body += bytes([random.randrange(4)])
    if fields & records.ANTENNA_LIST:
        body += bytes([antennas]) + random.randbytes(6 * antennas)
    return (len(body) + 2).to_bytes(2) + body


@pytest.mark.parametrize("spoiled", [False, True], ids=["alike", "one byte changed"])
def test_both_ways_give_the_same_reads(spoiled):
    random, timer, taken = Random(1), ReaderTimer(), 0
    timer.note(5000, 99)
    for _ in range(1500):
        fields = records.ID | records.EXTENDED | sum(f for f in FLAGS if random.random() < 0.5)
        tag_type, id_bytes = random.choice([3, 4, 5, 8, 9, 0x84, 0x77]), random.choice([3, 8, 14])
        shape = (
            tag_type,
            id_bytes,
            (random.randrange(3), random.choice([1, 4])),
            random.randrange(3),
        )
        body = bytearray(b"".join(make_record(random, fields, *shape) for _ in range(9)))
        if spoiled:
            body[random.randrange(len(body))] = random.randrange(16)
        batch = records.split_batch(fields.to_bytes(2, "little") + (9).to_bytes(2) + body)
        dialect = Dialect(pc_word=random.random() < 0.5)
        if (reads := decode_uniform(batch, dialect, partial(timer.date_all, 100))) is None:
            continue
        taken += 1
        for raw, read in zip(batch.records, reads, strict=True):
            record = records.decode_record(raw, fields, dialect)
            record.read.read_at = timer.read_at(record.timer_ms, 100)
            assert read == record.read
    assert 500 < taken < 1500 if spoiled else taken == 1500
