"""SIGKILL with reads flowing: none is lost, none gets two ids, and `seq` has no gaps."""

import time
from contextlib import contextmanager
from random import Random

import pytest

from tests.support.ledger import check_ledger
from tests.support.readers import MODES, Traffic, pass_tags
from tests.support.waiting import wait_until

RANDOM_KILLS = 8


def restart(gateway, *readers):
    gateway.kill()
    for reader in readers:
        reader.buffer.awaiting_clear = False  # As if the 5 s until its repeat had passed.
    gateway.start()


@contextmanager
def killed_at(moment, gateway, reader):
    """Kills the gateway while the reader handles its next clear, and waits for that."""

    def kill():
        gateway.kill()
        return False  # From `before_clear`, this means that the reader never gets the clear.

    harmless = getattr(reader, moment)
    setattr(reader, moment, kill)
    yield
    wait_until(lambda: not gateway.running, f"the kill {moment}")
    with reader.lock:
        setattr(reader, moment, harmless)


def wait_for_a_clear(gateway, reader):
    cleared = reader.buffer.cleared
    gateway.wait_until(lambda: reader.buffer.cleared > cleared, "the reader to be cleared")


@pytest.mark.parametrize("mode", MODES)
def test_kills_just_before_and_after_the_clear_lose_and_double_nothing(
    gateway, readers, subscriber, mode
):
    gate = readers.add("gate", mode)
    gateway.start()
    with Traffic(gate) as traffic:
        for moment in ("before_clear", "after_clear", "before_clear"):
            with killed_at(moment, gateway, gate):
                pass
            restart(gateway, gate)
            wait_for_a_clear(gateway, gate)
    check_ledger(subscriber, "gate", traffic.tag_ids)
    assert subscriber.tag_ids("gate") == traffic.tag_ids


def test_kills_at_random_lose_and_double_nothing(gateway, readers, subscriber):
    site = {
        "gate": readers.add("gate"),
        "desk": readers.add("desk", serial=True),
        "exit": readers.add("exit", "notification"),
    }
    gateway.start()
    random = Random(1)
    with (
        Traffic(site["gate"]) as gate,
        Traffic(site["desk"]) as desk,
        Traffic(site["exit"]) as door,
    ):
        for kill in range(RANDOM_KILLS):
            if kill % 2:  # The other kills strike while it catches up with the last one.
                for reader in site.values():
                    wait_for_a_clear(gateway, reader)
            time.sleep(random.uniform(0, 0.25))
            restart(gateway, site["exit"])
    for name, traffic in {"gate": gate, "desk": desk, "exit": door}.items():
        check_ledger(subscriber, name, traffic.tag_ids)
        assert subscriber.tag_ids(name) == traffic.tag_ids
    assert len({event["stream"] for event in subscriber.events()}) == 1


@pytest.mark.parametrize("mode", MODES)
def test_without_a_timer_only_the_uncleared_reads_come_again_and_are_marked(
    gateway, readers, subscriber, mode
):
    gate = readers.add("gate", mode, timer=False)
    gateway.start()
    with killed_at("before_clear", gateway, gate):
        uncleared = pass_tags(gate, 3)
    behind = pass_tags(gate, 2)
    restart(gateway, gate)
    check_ledger(subscriber, "gate", uncleared + behind)
    reads = subscriber.events("gate", "read")
    assert [read["tag"]["id"] for read in reads if read.get("possible_repeat")] == uncleared
