"""Events a second from one buffered reader: the gateway and two baselines, in turn."""

import time
from statistics import median
from typing import NamedTuple

from tests.benchmarks.rig import Rig, cpu_s, peak_mb, say, written_bytes
from tests.benchmarks.table import Row, Target
from tests.torture.machine import preload_shim

READS = 100_000
WARM_UP_READS = 20_000  # Enough for Node's compiler.
SLOW_SYNC_MS = 30
SLOW_READERS = 25
SLOW_READS_EACH = 2000
CONTENDERS = {
    "gateway": ("the gateway, single events", Rig.start_gateway),
    "batches": ("the gateway, batches", Rig.start_batches),
    "distant": ("the gateway, batches over an 80 ms round trip", Rig.start_distant_batches),
    "script": ("the bare paho script", Rig.start_script),
    "flow": ("the Node-RED flow", Rig.start_flow),
}
# What the gateway must reach, and its aim: each as multiples of other contenders' rates.
TARGETS = {
    "gateway": ({"script": 0.8}, {"script": 1}),
    "batches": ({"flow": 1.5, "script": 2}, {"flow": 3}),
    "distant": ({"batches": 0.6}, {"batches": 0.9}),
}


class Run(NamedTuple):
    rate: float
    cpu_us: float
    peak_mb: float
    written_bytes: float
    rig_cpu_us: float

    def __str__(self):
        return (
            f"{self.rate:,.0f} events/s, {self.cpu_us:.1f} µs of CPU an event, "
            f"{self.peak_mb:.1f} MB, {self.written_bytes:,.0f} bytes written an event; "
            f"readers, broker and subscriber {self.rig_cpu_us:.1f} µs"
        )


def drain(rig, contender, warm_up_each, reads_each):
    """Fills the readers at once, and times from the first frame to the last event."""
    readers = len(rig.readers.ports)
    count, total = readers * reads_each, readers * (warm_up_each + reads_each)
    rig.readers.ask("release", warm_up_each)
    rig.wait_for(contender, total - count)
    warm_up_frames = rig.readers.ask("sent_at")

    def spent():
        others_s = cpu_s(rig.readers) + cpu_s(rig.broker) + time.process_time()
        return cpu_s(contender) * 1e6, written_bytes(contender), others_s * 1e6

    before = spent()
    rig.readers.ask("release", reads_each)
    rig.wait_for(contender, total)
    cpu_us, written, rig_us = (
        (new - old) / count for old, new in zip(before, spent(), strict=True)
    )
    start = min(at for tag, at in rig.readers.ask("sent_at").items() if tag not in warm_up_frames)
    end = max(rig.subscriber.arrived_at.values())
    assert not rig.subscriber.missing(total), "events came for other tags than were read"
    return Run(count / (end - start), cpu_us, peak_mb(contender), written, rig_us)


def memory_row(figure, megabytes):
    return Row(figure, megabytes, f"{megabytes:.1f} MB", Target("65 MB", 65), Target("50 MB", 50))


def throughput(options):
    warm_up, reads = options.scaled(WARM_UP_READS), options.scaled(READS)
    runs = {name: [] for name in options.contenders}
    for _ in range(options.repeats):
        for name, its_runs in runs.items():
            title, start = CONTENDERS[name]
            with Rig(options, reads_each=warm_up + reads) as rig:
                rig.start_broker()
                its_runs.append(drain(rig, start(rig), warm_up, reads))
            say(f"{title}: {its_runs[-1]}")
    medians = {name: Run(*map(median, zip(*each, strict=True))) for name, each in runs.items()}

    def rate_target(multiples):
        if not multiples.keys() <= medians.keys():
            return None
        limit = max(multiple * medians[name].rate for name, multiple in multiples.items())
        words = " and ".join(f"{multiple:g} times `{name}`" for name, multiple in multiples.items())
        return Target(f"{limit:,.0f} ({words})", limit, at_least=True)

    for name, run in medians.items():
        rates = [each.rate for each in runs[name]]
        text = f"{run.rate:,.0f} ({min(rates):,.0f} to {max(rates):,.0f}); "
        text += f"{run.cpu_us:.1f} µs of CPU an event"
        figure = f"events a second, {CONTENDERS[name][0]} (`{name}`)"
        targets = map(rate_target, TARGETS.get(name, ()))
        yield Row(figure, run.rate, f"{text}; {run.peak_mb:.1f} MB", *targets)
    if ours := [medians[name] for name in TARGETS if name in medians]:
        yield memory_row("peak memory at those rates", max(run.peak_mb for run in ours))
        written = max(run.written_bytes for run in ours)
        yield Row("bytes written to disk an event, at those rates", written, f"{written:,.0f}")


def slow_disk(options):
    reads_each = options.scaled(SLOW_READS_EACH)
    with Rig(options, readers=SLOW_READERS, reads_each=1 + reads_each) as rig:
        rig.start_broker()
        gateway = rig.gateway()
        disk = preload_shim(gateway)
        disk.sync_ms = SLOW_SYNC_MS
        gateway.start()
        gateway.wait_until_ready()
        syncs_before = disk.slowed_syncs
        run = drain(rig, gateway, 1, reads_each)
        syncs = disk.slowed_syncs - syncs_before
    assert syncs, "no sync was slowed"
    yield Row(
        f"events a second, commits slowed by {SLOW_SYNC_MS} ms, {SLOW_READERS} readers",
        run.rate,
        f"{run.rate:,.0f}; {SLOW_READERS * reads_each / syncs:,.0f} events a sync",
        Target("2,000", 2000, at_least=True),
    )
