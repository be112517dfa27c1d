"""A journal that is full, damaged, taken, or left alone."""

import re
import resource

from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from tests.support.ledger import check_ledger, check_numbering
from tests.support.ports import HOST, free_port
from tests.support.readers import pass_tags
from tests.support.waiting import wait_until

# FEIG's [0x32], which is also the acknowledgement, and the start of Scemtec's read-off.
CLEARS = bytes.fromhex("020007FF325447"), b"\x02107A"


def without_broker(gateway):
    gateway.configure(mqtt={"url": f"mqtt://{HOST}:{free_port()}"})


def test_a_full_journal_leaves_reads_in_the_reader_and_counts_the_others(
    gateway, readers, broker, subscriber
):
    gate = readers.add("gate", buffer_size=2000)
    door = readers.add("door", "notification", acknowledge=False, settings={"port": True})
    gateway.configure(gateway={"max_journal_mb": 0.25})
    without_broker(gateway)
    held = pass_tags(gate, 2000)
    gateway.start()
    gateway.wait_for_cause("max_journal_mb")
    gateway.wait_for_metric("rfid_reader_up", equals=2)
    pass_tags(door, 200)
    gateway.wait_for_metric("rfid_events_lost_total", equals=200, cause="journal_full")
    assert len(gate.buffer) == 2000 - gateway.metric("rfid_events_total", reader="gate") > 0
    assert gateway.stop() == 0

    gateway.configure(mqtt={"url": broker.url})
    gateway.start()
    check_ledger(subscriber, "gate", held)
    (loss,) = subscriber.wait_for_events("door", "loss", cause="journal_full")
    assert loss["count"] == 200
    assert loss["since"] <= loss["until"] <= loss["time"]
    assert not subscriber.events("gate", "loss")
    gateway.wait_until_ready()


def test_a_disk_that_takes_no_writes_stops_the_clearing(gateway, readers, subscriber):
    gate = readers.add("gate")
    gateway.start()
    tags = pass_tags(gate, 5)
    subscriber.wait_for_tags(tags)
    wait_until(lambda: not gate.buffer, "the clear")

    unlimited = resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
    tags += pass_tags(gate, 5)
    gateway.wait_for_cause("is the disk full?")
    asked = gate.counts[0x22]
    wait_until(lambda: gate.counts[0x22] > asked + 1, "further tries")
    assert len(gate.buffer) == 5
    assert gateway.get("/healthz")[0] == 200

    resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE, unlimited)
    check_ledger(subscriber, "gate", tags)
    gateway.wait_until_ready()


def test_a_damaged_journal_is_kept_rescued_and_announced(gateway, readers, broker, subscriber):
    gate = readers.add("gate")
    without_broker(gateway)
    tags = pass_tags(gate, 500)
    gateway.start()
    gateway.wait_for_metric("rfid_journal_pending_events", equals=500)
    assert gateway.stop() == 0
    with gateway.journal.open("r+b") as file:
        file.write(b"\xa5" * 4096)
    damaged = gateway.journal.read_bytes()

    gateway.configure(mqtt={"url": broker.url})
    gateway.start()
    (loss,) = subscriber.wait_for_events("gate", "loss", cause="journal_damaged")
    check_ledger(subscriber, "gate", tags + pass_tags(gate, 3))
    events = subscriber.events("gate")
    assert events[0]["stream"] != loss["stream"] == events[-1]["stream"]
    (kept,) = gateway.state_dir.glob("damaged-*/journal.db")
    assert kept.read_bytes() == damaged


def test_a_second_gateway_on_one_folder_refuses(gateway, make_gateway, readers, subscriber):
    gate = readers.add("gate")
    gateway.start()
    second = make_gateway()
    second.configure(gateway={"state_dir": str(gateway.state_dir)})
    second.start(wait=False)
    assert second.wait() == 1
    assert "another gateway is using this folder" in second.output
    assert "Traceback" not in second.output
    check_ledger(subscriber, "gate", pass_tags(gate, 3))


def test_an_idle_gateway_writes_nothing(gateway, readers, subscriber):
    gate = readers.add("gate", settings={"poll_ms": 10, "health_interval_s": 0.1})
    gateway.start()
    subscriber.wait_for_tags(pass_tags(gate, 3))

    def files():
        return {path: path.stat().st_mtime_ns for path in gateway.state_dir.iterdir()}

    def untouched_through_250_polls():
        before, polls = files(), gate.counts[0x22]
        while gate.counts[0x22] < polls + 250 and files() == before:
            gateway.get("/metrics")
            wait_until(lambda n=gate.counts[0x22]: gate.counts[0x22] > n + 20, "polls")
        return files() == before

    wait_until(untouched_through_250_polls, "the writing to end")
    check_numbering(subscriber, "gate")


def test_the_sync_comes_before_each_clear_acknowledgement_and_read_off(
    gateway, readers, subscriber
):
    """A kill cannot show this, because the system keeps what was written but not synced."""
    site = {"gate": readers.add("gate"), "exit": readers.add("exit", "notification")}
    fifo = ScemtecReader("buffered")
    readers.attach("fifo", fifo, {"model": "scemtec", "mode": "buffered", "port": True})
    trace = gateway.folder / "trace"
    calls = "pwrite64,fsync,fdatasync,sendto,write"
    gateway.command[:0] = [
        "strace",
        "-Dfqxy",
        "--seccomp-bpf",
        "-s9999",
        f"-e{calls}",
        f"-o{trace}",
    ]
    gateway.start()
    tags = []
    for turn in range(5):
        for name, reader in site.items():
            tags += pass_tags(reader)
            subscriber.wait_for_tags(tags[-1:], name)
            wait_until(lambda reader=reader: not reader.buffer, "the clear")
        fifo.present(tag := iso15693(1 << 32 | turn))
        tags.append(tag.hex)
        subscriber.wait_for_tags(tags[-1:], "fifo")
        wait_until(lambda: not fifo.fifo, "the read-off")
    assert gateway.stop() == 0

    written, synced, cleared = set(), set(), 0
    for line in _whole_calls(trace):
        if "pwrite64(" in line and "journal.db-wal>" in line:
            written |= {tag for tag in tags if _hex(tag.encode()) in line}
        elif re.search(r"sync\(\d+<.*journal.db-wal>\) += 0", line):
            synced |= written
        elif any(_hex(clear) in line for clear in CLEARS):
            assert tags[cleared] in synced, "a read was cleared before it was synced"
            cleared += 1
    assert cleared == len(tags)


def _hex(data):
    return "".join(f"\\x{byte:02x}" for byte in data)


def _whole_calls(trace):
    """A sync counts from its end, and any other call from its start."""
    begun = {}
    for line in trace.read_text().splitlines():
        thread = line.split()[0]
        if "sync(" in line and line.endswith("<unfinished ...>"):
            begun[thread] = line.removesuffix(" <unfinished ...>")
        elif "sync resumed>" in line:
            yield begun.pop(thread) + line.partition("resumed>")[2]
        else:
            yield line
