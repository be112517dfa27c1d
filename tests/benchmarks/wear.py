"""What a lone read costs an SD card, from its commit to its deletion."""

import time

from tests.benchmarks.rig import Rig, say, written_bytes
from tests.benchmarks.table import Row, Target

APART_S = 2
# The shortest time for which the journal deletes as seldom as it does with days.
KEEP_S = 120
PERIOD_S = 60
READS = 60
READERS = 3


def lone_reads(options):
    warm_up, reads = options.scaled((KEEP_S + PERIOD_S) / APART_S + 5), options.scaled(READS)
    with Rig(options, readers=READERS, reads_each=warm_up + reads) as rig:
        rig.start_broker()
        gateway = rig.start_gateway(gateway={"keep_delivered_h": KEEP_S * options.scale / 3600})
        say(f"This takes {(warm_up + reads) * APART_S} s")

        def pass_tags(count):
            before = written_bytes(gateway)
            for number in range(count):
                rig.readers.ask("release_at", number % READERS)
                time.sleep(APART_S)
            return (written_bytes(gateway) - before) / count / 1000

        pass_tags(warm_up)
        written_kb = pass_tags(reads)
        rig.wait_for(gateway, warm_up + reads)
        deleted = warm_up + reads - gateway.metric("rfid_journal_kept_events")
    assert deleted >= reads, f"only {deleted:g} events were deleted while {reads} came"
    figure = f"written for a lone read, {APART_S} s apart at {READERS} readers, deletion included"
    yield Row(figure, written_kb, f"{written_kb:.1f} KB", Target("18 KB", 18), Target("10 KB", 10))
