"""How often `passage` is wrong or missed, on seeded walks through a modelled door.

    python -m tests.benchmarks.walks

The model is ours and was never held against a real door. docs/dev/tags.md describes it.
"""

import json
from collections import Counter
from dataclasses import dataclass
from itertools import count, pairwise
from random import Random

from adapters import Antenna, Read
from gateway.events import Writer
from gateway.readers.processor import ReadProcessor, Watched
from gateway.settings import ReaderConfig

WALKS = 30_000
# Metres from the door: where each antenna stands, and how far it reads, strays included.
ANTENNAS = {1: -0.5, 2: 0.5}
RANGE_M = 0.6
STRAY_RANGE_M = 2
START_M = 2.5
KINDS = ("through", "turned round", "brushed")


@dataclass(frozen=True)
class Door:
    missed: float
    stray: float
    valid_time_s: float = 0.1
    tells_rssi: bool = True


DOORS = {
    "Clean": Door(0, 0),
    "30% missed, 2% stray": Door(0.3, 0.02),
    "60% missed, 5% stray": Door(0.6, 0.05),
    "30% missed, 2% stray, no `rssi`": Door(0.3, 0.02, tells_rssi=False),
    "30% missed, 2% stray, valid time 0.5 s": Door(0.3, 0.02, valid_time_s=0.5),
}


def path(random, kind):
    """Its corners, each a time and a place, for a walk that begins outside."""
    speed = random.uniform(0.5, 1.8)
    if kind == "through":
        stop, end = random.uniform(-1, 1), START_M
    else:
        # One who brushes past stays out of the far antenna's range.
        stop = random.uniform(-0.1, 1) if kind == "turned round" else random.uniform(-1, -0.1)
        end = -START_M
    at_s = (stop + START_M) / speed
    on_s = at_s + random.choice((0, 0, random.uniform(0, 2)))
    return [(0, -START_M), (at_s, stop), (on_s, stop), (on_s + abs(end - stop) / speed, end)]


def sightings(random, door, corners, heading):
    """The multiplexer gives each antenna a look every 0.1 s."""
    quiet_until = dict.fromkeys(ANTENNAS, 0)
    for step in count():
        at_s, port = step * 0.05, 1 + step % 2
        legs = ((a, b) for a, b in pairwise(corners) if a[0] <= at_s < b[0])
        if not (leg := next(legs, None)):
            return
        (from_s, from_m), (to_s, to_m) = leg
        place = from_m + (to_m - from_m) * (at_s - from_s) / (to_s - from_s)
        distance = abs(heading * place - ANTENNAS[port])
        if distance <= RANGE_M:
            chance, rssi = 1 - door.missed, random.gauss(80 - 50 * distance, 6)
        else:
            chance, rssi = door.stray * (distance <= STRAY_RANGE_M), random.gauss(45, 8)
        if random.random() < chance and at_s >= quiet_until[port]:
            quiet_until[port] = at_s + door.valid_time_s - 0.001
            yield at_s, Antenna(port, round(rssi) if door.tells_rssi else None)


def outcomes(door, walks, seed=1):
    """Counts `(kind, outcome)`, where the outcome is right, wrong or missed."""
    random, tally = Random(seed), Counter()
    settings = ReaderConfig(model="", mode="", outside=[1], inside=[2])
    processor = ReadProcessor(settings, {})
    processor.valid_time_s = door.valid_time_s
    processor.configure(settings)
    for number in range(walks):
        kind, heading = KINDS[number % len(KINDS)], random.choice((1, -1))
        start_s, drafts = 100 * (number - walks), []
        reads = [
            Read(b"\x0a", antennas=(antenna,), read_at=start_s + at_s)
            for at_s, antenna in sightings(random, door, path(random, kind), heading)
        ]
        writer = Writer("", "", start_s + 50, drafts)
        processor.reads(writer, reads, held=True)
        processor.watch(writer, Watched(start_s + 50))
        processor.settle(stored=True)
        told = [json.loads(each.body)["direction"] for each in drafts if each.type == "passage"]
        true = [{1: "in", -1: "out"}[heading]] if kind == "through" else []
        tally[kind, "right" if told == true else "wrong" if told else "missed"] += 1
    return tally


def main():
    print("| Reads | Through: missed | Through: wrong | Turned round: wrong | Brushed: wrong |")
    print("|---|---|---|---|---|")
    for name, door in DOORS.items():
        tally = outcomes(door, WALKS)
        cells = [("through", "missed"), *((kind, "wrong") for kind in KINDS)]
        rates = (f"{tally[cell] * len(KINDS) / WALKS:.2%}" for cell in cells)
        print(f"| {name} | {' | '.join(rates)} |")


if __name__ == "__main__":
    main()
