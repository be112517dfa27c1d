"""How often the library decoder gives a wrong id: python -m tests.benchmarks.false_ids [N]"""

import sys
from random import Random
from typing import NamedTuple

from adapters.simulators import books
from gateway.decode.library import decode, may_be_patron

SIZES = (8, 16, 32, 36, 112)


class Counts(NamedTuple):
    wrong: int
    withheld: int  # Not decoded, and `data` is left out in case it is a patron's.


def _book(random):
    item_id = str(random.randrange(10 ** random.randint(3, 14)))
    parts = random.choice((1, 1, 1, 2, 3, 4, 8))
    memory = books.danish(item_id, parts=parts, part=random.randint(1, parts))
    return item_id, bytearray(memory.ljust(random.choice((36, 112)), b"\0"))


def noise(random):
    return None, random.randbytes(random.choice(SIZES))


def likely_noise(random):
    """The one in 256 that begins as ISO 28560-2 does: with an id's precursor and a short length."""
    start = bytes([random.randrange(16) << 4 | 1, random.randrange(16)])
    return None, start + random.randbytes(random.choice(SIZES) - len(start))


def changed_bytes(random):
    item_id, memory = _book(random)
    for place in random.sample(range(34), random.randint(1, 3)):
        memory[place] ^= random.randint(1, 255)
    return item_id, memory


def cut_short(random):
    item_id, memory = _book(random)
    return item_id, memory[: random.randrange(32)]


def half_written(random):
    item_id, memory = _book(random)
    return item_id, memory[: 4 * random.randrange(8)].ljust(len(memory), b"\0")


def one_block_blank(random):
    item_id, memory = _book(random)
    start = 4 * random.randrange(8)
    memory[start : start + 4] = bytes(4)
    return item_id, memory


TRIALS = (noise, likely_noise, changed_bytes, cut_short, half_written, one_block_blank)


def count(trial, times):
    random, wrong, withheld = Random(0), 0, 0
    for _ in range(times):
        item_id, memory = trial(random)
        if item := decode(bytes(memory)):
            wrong += item.item_id != item_id
        else:
            withheld += may_be_patron(bytes(memory))
    return Counts(wrong, withheld)


if __name__ == "__main__":
    times = int(sys.argv[1]) if sys.argv[1:] else 200_000
    for trial in TRIALS:
        print(f"{trial.__name__:<16} of {times:,}: {count(trial, times)}")
