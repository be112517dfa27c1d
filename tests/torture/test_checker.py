"""The checker objects to each way of breaking the promise, and to nothing else."""

from types import SimpleNamespace

import pytest

from tests.torture.backend import Event
from tests.torture.campaign import Fault
from tests.torture.checker import audit
from tests.torture.damage import Damage
from tests.torture.faults import KINDS
from tests.torture.restore import Restore

PREFIX = "E0040101"
CLOCK = SimpleNamespace(shifts=lambda *_: [0])
OVERFLOW = {2: "reader_overflow"}


def breaches(
    told, *, skip=None, faults=(), damages=(), restores=(), gaps=frozenset(), period=(), **truth
):
    """Of five reads. In `told`, a number is a read, with `?` a marked one, and a word a loss."""
    usual = {"holds": True, "timer": True, "destroyed": {}, "foresight": 0, "capacity": 1}
    usual |= {"shows_restart": True, "purges": False}
    station = SimpleNamespace(name="gate", prefix=PREFIX, produced=5, **usual | truth)
    events = []
    for seq, word in enumerate(told.split(), 1):
        read = word[0].isdigit()
        fields = ("read", f"{PREFIX}{word[0]:0>8}") if read else ("loss", None)
        if seq != skip:
            events.append(
                Event(
                    "s",
                    seq,
                    *fields,
                    "?" in word,
                    None if read else word,
                    1,
                    2,
                    0,
                    False,
                    0,
                    *period,
                )
            )
    return " ".join(audit(station, events, faults, damages, restores, gaps, CLOCK).breaches)


@pytest.mark.parametrize(
    ("told", "truth", "words"),
    [
        ("0 1 3 4", {}, "WERE LOST"),
        ("0 1 2 3", {}, "WERE LOST"),
        ("0 1 reader_overflow 3 4", {}, "WERE LOST"),
        ("0 1 3 4", {"destroyed": OVERFLOW}, "no `loss`"),
        ("0 reader_overflow 1 3 4", {"destroyed": OVERFLOW}, "no `loss`"),
        ("0 1 3 4", {"destroyed": {2: "reader_restarted"}}, "no `loss`"),
        ("0 1 3 4", {"damages": [Damage(1, {f"{PREFIX}00000002"}, set())]}, "not announced"),
        ("0 1 journal_full 3 4", {"destroyed": OVERFLOW}, "counted as lost"),
        ("0 1 journal_full 2 3 4", {"purges": True}, "counted as lost"),
        ("0 1 not_listening 2 3 4", {}, "without reason"),
        ("0 1 2 2 3 4", {}, "second id"),
        ("0 1 2 2? 3 4", {}, "marked"),
        ("0 2 1 3 4", {}, "out of order"),
        ("0 1 2 3 4 5", {}, "invented"),
        ("0 1 x 2 3 4", {"skip": 3}, "skipped"),
        (
            "0 1 x 2 3 4",
            {"skip": 3, "damages": [Damage(1, set(), {"s-gate-3"})]},
            "not called gone",
        ),
        ("0 1 2 3 4", {"gaps": {("s", 2)}}, "wrongly called gone"),
    ],
)
def test_a_breach_is_found(told, truth, words):
    assert words in breaches(told, **truth)


def test_an_announced_overflow_and_a_marked_repeat_without_a_timer_pass():
    assert not breaches("0 1 reader_overflow 3 4", destroyed=OVERFLOW)
    assert not breaches("0 1 1? 2 3 4", timer=False)


def test_a_restart_may_go_unannounced_only_where_a_restore_took_the_note_of_the_timer():
    restarted = {2: "reader_restarted"}
    for untimed, passes in [({"gate": 3}, True), ({"gate": 50_000}, False), ({"door": 3}, False)]:
        restores = [Restore(0, [], set(), untimed)]
        assert (not breaches("0 1 3 4", destroyed=restarted, restores=restores)) == passes


@pytest.mark.parametrize(
    ("fault", "period", "hold_ups", "words"),
    [
        ((19, 21), (19, 21), [], None),
        ((19, 21), (22, 23), [(19.9, 22)], None),
        ((9, 11), (19, 21), [], "far from any fault"),
        ((19, 21), (22, 23), [], "outside every `loss`"),
        ((19, 21), (9, 19), [], "outside every `loss`"),
        ((19, 21), (), [], "outside every `loss`"),
    ],
)
def test_a_reader_without_a_copy_may_lose_reads_only_at_a_fault_and_within_a_loss(
    fault, period, hold_ups, words
):
    line = SimpleNamespace(hold_ups=hold_ups)
    truth = {"holds": False, "produced_at": [0, 10, 20, 30, 40], "line": line, "period": period}
    truth["rebooted_at"] = []
    found = breaches("0 1 not_listening 3 4", faults=[Fault(KINDS[0], None, *fault)], **truth)
    assert words in found if words else not found


@pytest.mark.parametrize(
    ("detectable", "told", "passes"),
    [(True, True, True), (True, False, False), (False, False, True)],
)
def test_reads_that_a_restore_overwrites_need_a_loss_unless_it_was_an_image(
    detectable, told, passes
):
    station = SimpleNamespace(
        name="gate", prefix=PREFIX, produced=1, holds=True, timer=True, foresight=0, purges=False
    )
    tag_id = f"{PREFIX}00000000"
    events = [Event("s", 1, "read", tag_id, False, None, None, 0, 0, overwritten=True)]
    events += [Event("t", 1, "loss", None, False, "journal_restored", None, 0, 1)] * told
    restore = Restore(0, [{"reader": "gate", "tag": {"id": tag_id}}], set(), {}, detectable)
    assert (not audit(station, events, [], [], [restore]).breaches) == passes
