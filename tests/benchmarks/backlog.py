"""Reads are taken in while the broker is down, delivered after a restart, and fetched again."""

import time

from tests.benchmarks.rig import TIMEOUT_S, Rig, peak_mb, say, written_bytes
from tests.benchmarks.table import Row, Target
from tests.benchmarks.throughput import memory_row

READS = 1_000_000


def backlog(options):
    reads = options.scaled(READS)
    with Rig(options, reads_each=reads) as rig:
        gateway = rig.gateway()
        gateway.start()
        started = time.monotonic()
        rig.readers.ask("release", reads)
        gateway.wait_until(lambda: rig.readers.ask("cleared") == reads, "the intake", TIMEOUT_S)
        intake_rate = reads / (time.monotonic() - started)
        intake_mb, written = peak_mb(gateway), written_bytes(gateway)
        assert gateway.stop() == 0, gateway.output
        journal_mb = gateway.journal.stat().st_size / 1e6
        say(f"{reads:,} events wait in {journal_mb:,.0f} MB")

        rig.start_broker()
        started = time.monotonic()
        gateway.start()
        gateway.wait_until_ready()
        ready_s = time.monotonic() - started
        rig.wait_for(gateway, reads)
        assert not rig.subscriber.missing(reads), "events came for other tags than were read"
        times = rig.subscriber.arrived_at.values()
        delivery_rate = reads / (max(times) - min(times))
        delivery_mb, written = peak_mb(gateway), (written + written_bytes(gateway)) / reads

        gateway.wait_for_metric("rfid_journal_kept_events", equals=reads)
        collector, started = rig.start_collector(), time.monotonic()

        def fetched():
            return collector.query("SELECT max(rowid) FROM events") == [(reads,)]

        collector.wait_until(fetched, "the history", TIMEOUT_S)
        history_rate, kept_mb = reads / (time.monotonic() - started), peak_mb(gateway)

    waiting = f"{reads:,} events waiting"
    yield memory_row(f"peak memory with {waiting}", max(intake_mb, delivery_mb))
    yield memory_row("peak memory with them kept, and fetched from history", kept_mb)
    yield Row(f"start with {waiting}", ready_s, f"ready in {ready_s:.2f} s", Target("3 s", 3))
    yield Row("events a second into that backlog", intake_rate, f"{intake_rate:,.0f}")
    yield Row("events a second out of it", delivery_rate, f"{delivery_rate:,.0f}")
    yield Row(
        "events a second out of history, into `collect`", history_rate, f"{history_rate:,.0f}"
    )
    text = f"{written:,.0f}; {journal_mb * 1e6 / reads:,.0f} stay while it waits"
    yield Row("bytes written to disk an event, through that backlog", written, text)
