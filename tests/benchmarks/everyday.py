"""The gateway below its top speed: latency, idling, and many readers with few reads each."""

import time
from contextlib import suppress
from statistics import quantiles

from gateway.journal.journal import NOTE_WITHIN_S
from tests.benchmarks.rig import Rig, cpu_s, peak_mb, written_bytes
from tests.benchmarks.table import Row, Target
from tests.support.ports import is_listening

DURATION_S = 20
SETTLE_S = 2
NOTIFICATIONS_PER_S = 200
IDLE_READERS = 8
FEW_READERS, MANY_READERS = 25, 250
READS_PER_S = 10


def latency(options):
    reads = options.scaled(DURATION_S * NOTIFICATIONS_PER_S)
    with Rig(options, reads_each=reads) as rig:
        rig.start_broker(prompt=True)
        gateway = rig.gateway(notified=True)
        gateway.start()
        gateway.wait_for_metric("rfid_mqtt_connected")
        gateway.wait_until(lambda: is_listening(rig.listen_port), "the gateway to listen")
        time.sleep(SETTLE_S)
        rate = rig.readers.ask("notify", rig.listen_port, reads, NOTIFICATIONS_PER_S)
        rig.wait_for(gateway, reads)
        sent_at, arrived_at = rig.readers.ask("sent_at"), rig.subscriber.arrived_at
    delays_ms = [(arrived_at[serial] - sent_at[serial]) * 1000 for serial in range(reads)]
    percentiles = quantiles(delays_ms, n=100, method="inclusive")
    yield Row(
        f"notification frame to subscriber at {NOTIFICATIONS_PER_S} reads/s, 99th percentile",
        percentiles[98],
        f"{percentiles[98]:.2f} ms (median {percentiles[49]:.2f}, longest {max(delays_ms):.1f})",
        Target("10 ms", 10),
        Target("3 ms", 3),
    )
    least = 0.99 * NOTIFICATIONS_PER_S
    must = Target(f"{least:.0f}", least, at_least=True)
    yield Row("reads a second that were kept up meanwhile", rate, f"{rate:.0f}", must)


def idle(options):
    with Rig(options, readers=IDLE_READERS, reads_each=1) as rig:
        rig.start_broker()
        gateway = rig.start_gateway()
        rig.readers.ask("release", 1)
        rig.wait_for(gateway, IDLE_READERS)
        time.sleep(NOTE_WITHIN_S + SETTLE_S)
        before = written_bytes(gateway)
        percent = _percent_of_a_core(gateway, options)
        written = written_bytes(gateway) - before
        gateway.stop()
        poller = rig.start_poller()
        time.sleep(SETTLE_S)
        floor = _percent_of_a_core(poller, options)
    figure = f"idle, {IDLE_READERS} buffered readers"
    yield Row(figure, percent, f"{percent:.2f}% of a core", Target("3%", 3), Target("1%", 1))
    yield Row(f"{figure}: bytes written to disk", written, f"{written:,}", Target("none", 0))
    yield Row("the same readers under a bare asyncio poller", floor, f"{floor:.2f}% of a core")


def _percent_of_a_core(process, options):
    started, before_s = time.monotonic(), cpu_s(process)
    time.sleep(DURATION_S * options.scale)
    assert process.running, process.output
    return (cpu_s(process) - before_s) / (time.monotonic() - started) * 100


def many_readers(options):
    reads_each = options.scaled(DURATION_S * READS_PER_S)
    must = None
    for readers in (FEW_READERS, MANY_READERS):
        reads = readers * reads_each
        with Rig(options, readers=readers, reads_each=reads_each) as rig:
            rig.start_broker()
            gateway = rig.start_gateway()
            time.sleep(SETTLE_S)
            started, cpu_before_s, before = time.monotonic(), cpu_s(gateway), written_bytes(gateway)
            rig.readers.ask("release", reads_each, READS_PER_S)
            with suppress(AssertionError):  # What has not come by then counts as lost.
                rig.wait_for(gateway, reads, reads_each / READS_PER_S + 30)
            rig.subscriber.has(reads)
            late_s = time.monotonic() - started - reads_each / READS_PER_S
            cpu_us = (cpu_s(gateway) - cpu_before_s) * 1e6 / reads
            written = (written_bytes(gateway) - before) / reads
            lost, megabytes = rig.subscriber.missing(reads), peak_mb(gateway)
        figure = f"{readers} readers at {READS_PER_S} reads/s each"
        text = f"{lost:,} of {reads:,}; done {late_s:.1f} s after the last read"
        yield Row(f"{figure}: lost", lost, text, Target("none", 0))
        yield Row(f"{figure}: CPU an event", cpu_us, f"{cpu_us:,.0f} µs; {megabytes:.1f} MB", must)
        yield Row(f"{figure}: bytes written to disk an event", written, f"{written:,.0f}")
        must = Target(f"{cpu_us:,.0f} µs (as with {readers})", cpu_us)
