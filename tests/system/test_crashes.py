"""SIGKILL with reads flowing: none is lost, none gets two ids, and `seq` has no gaps."""

import itertools
import signal
import sqlite3
from contextlib import closing

import pytest

from tests.support.ledger import check_ledger
from tests.support.readers import MODES, Traffic, hasten_repeat, pass_tags


def run_until_killed(moment, gateway, reader, nth=1):
    """Starts the gateway, and kills it while the reader handles its `nth` clear."""
    clears = itertools.count(1)

    def kill():
        if next(clears) != nth:
            return True
        gateway.signal(signal.SIGKILL)
        return False  # From `before_clear`, this means that the reader never gets the clear.

    setattr(reader, moment, kill)
    gateway.start(wait=False)
    assert gateway.wait() == -signal.SIGKILL
    hasten_repeat(reader)


@pytest.mark.parametrize("mode", MODES)
def test_kills_just_before_and_after_the_clear_lose_and_double_nothing(
    gateway, readers, subscriber, mode
):
    gate = readers.add("gate", mode)
    with Traffic(gate) as traffic:
        run_until_killed("after_clear", gateway, gate, nth=3)
        run_until_killed("before_clear", gateway, gate, nth=3)
        # Again, this time while it clears the records that came a second time.
        run_until_killed("before_clear", gateway, gate)
    gateway.start()
    check_ledger(subscriber, "gate", traffic.tag_ids)
    assert subscriber.tag_ids("gate") == traffic.tag_ids


def test_a_kill_while_the_commit_waits_leaves_the_reads_in_the_reader(gateway, readers, subscriber):
    site = {mode: readers.add(mode, mode) for mode in MODES}
    gateway.start()
    passed = {mode: pass_tags(reader) for mode, reader in site.items()}
    gateway.wait_until(lambda: all(r.buffer.cleared for r in site.values()), "the first clears")
    with closing(sqlite3.connect(gateway.journal, timeout=30)) as journal:
        journal.execute("BEGIN IMMEDIATE")
        for mode, reader in site.items():
            passed[mode] += pass_tags(reader, 3)
        gateway.wait_until(
            lambda: all(r.buffer.awaiting_clear or not len(r.buffer) for r in site.values()),
            "the records to be sent",
        )
        gateway.get("/healthz")  # Answered by the event loop, which has thus seen the records.
        gateway.kill()
    hasten_repeat(site["notification"])
    gateway.start()
    for mode, tag_ids in passed.items():
        check_ledger(subscriber, mode, tag_ids)


@pytest.mark.parametrize("mode", MODES)
def test_without_a_timer_only_the_uncleared_reads_come_again_and_are_marked(
    gateway, readers, subscriber, mode
):
    gate = readers.add("gate", mode, timer=False)
    uncleared = pass_tags(gate, 3)
    run_until_killed("before_clear", gateway, gate)
    behind = pass_tags(gate, 2)
    gateway.start()
    check_ledger(subscriber, "gate", uncleared + behind)
    reads = subscriber.events("gate", "read")
    assert [read["tag"]["id"] for read in reads if read.get("possible_repeat")] == uncleared
