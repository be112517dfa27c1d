"""What a lone read costs an SD card, from its commit to its deletion."""

import sqlite3
import time
from contextlib import closing

from gateway.journal.retention import MAX_PERIOD_S
from gateway.settings import GatewaySettings
from tests.benchmarks.rig import Rig, say, written_bytes
from tests.benchmarks.table import Row, Target

APART_S = 2
READERS = 3


def lone_reads(options):
    """For one period of deleting, in which as many events are deleted as come."""
    reads = READERS * options.scaled(MAX_PERIOD_S / APART_S / READERS)
    with Rig(options, readers=READERS, reads_each=2 * reads // READERS) as rig:
        rig.start_broker()
        gateway = rig.start_gateway()
        rig.readers.ask("release", reads // READERS)
        rig.wait_for(gateway, reads)
        assert gateway.stop() == 0, gateway.output
        # Their time is up half-way through.
        age_s = GatewaySettings().keep_s + MAX_PERIOD_S - reads * APART_S / 2
        with closing(sqlite3.connect(gateway.journal)) as journal, journal:
            journal.execute("UPDATE deliveries SET monotonic = monotonic - ?", [age_s])
        gateway.start()
        gateway.wait_until_ready()
        say(f"This takes {reads * APART_S} s")
        before = written_bytes(gateway)
        for number in range(reads):
            rig.readers.ask("release_at", number % READERS)
            time.sleep(APART_S)
        written_kb = (written_bytes(gateway) - before) / reads / 1000
        rig.wait_for(gateway, 2 * reads)
        assert gateway.metric("rfid_journal_kept_events") <= reads, "the old events are still there"
    figure = f"written for a lone read, {APART_S} s apart at {READERS} readers, deletion included"
    yield Row(figure, written_kb, f"{written_kb:.1f} KB", Target("18 KB", 18), Target("10 KB", 10))
