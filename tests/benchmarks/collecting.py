"""`collect` into SQLite, behind one gateway that sends batches as fast as it can."""

import time

from tests.benchmarks.rig import TIMEOUT_S, Rig, cpu_s, peak_mb
from tests.benchmarks.table import Row, Target

READS = 500_000


def collect(options):
    reads = options.scaled(READS)
    with Rig(options, reads_each=1 + reads) as rig:
        rig.broker.start()
        collector = rig.start_collector()
        gateway = rig.start_gateway(mqtt={"batch": True})

        def wait_for(count):
            def stored():
                return collector.query("SELECT max(rowid) FROM events") == [(count,)]

            collector.wait_until(stored, f"{count:,} rows", TIMEOUT_S)
            return time.monotonic()

        rig.readers.ask("release", 1)
        wait_for(1)
        started, cpu_before_s = time.monotonic(), cpu_s(collector)
        rig.readers.ask("release", reads)
        gateway.wait_until(lambda: rig.readers.ask("cleared") > reads, "the intake", TIMEOUT_S)
        read_at = time.monotonic()
        stored_at = wait_for(1 + reads)
        cpu_us, megabytes = (cpu_s(collector) - cpu_before_s) * 1e6 / reads, peak_mb(collector)
    late_s = stored_at - read_at
    yield Row(
        f"`collect` into SQLite: behind the gateway after {reads:,} reads in batches",
        late_s,
        f"{late_s:.2f} s, at {reads / (stored_at - started):,.0f} events/s; "
        f"{cpu_us:.1f} µs of CPU an event; {megabytes:.1f} MB",
        Target("1 s", 1),
    )
