"""Compares the collector's database with what the readers read.

It uses no counter of the gateway's. The log only tells in which order runs and streams began.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from tests.torture.backend import Event
from tests.torture.periods import SLACK_S, cause_of, periods
from tests.torture.restore import runs

# How far from a fault the gap of a reader without a copy may lie, and how long it may outlast it.
# The campaign's own process, which has the readers in it, can stand still for 4 s.
NEAR_S = 5
RECONNECT_S = 20
# The most records in one frame: those that a damaged journal may no longer recognise.
FRAME_RECORDS = 255
# How many later reads may overtake the news of a restart, since the timer is asked now and then.
HINDSIGHT_READS = 10_000
# A run may be killed before it has stored anything.
RUNS_TO_TELL = 5


@dataclass
class Account:
    """One reader's. `produced` is `delivered` plus all of `lost`."""

    holds: bool
    produced: int
    delivered: int = 0
    marked: int = 0  # Events with `possible_repeat`.
    lost: Counter = field(default_factory=Counter)  # Reads, by what the campaign knows.
    unannounced: Counter = field(default_factory=Counter)  # Those of them that no `loss` covers.
    announcements: Counter = field(default_factory=Counter)  # `loss` events, by cause.
    counted: Counter = field(default_factory=Counter)  # The sum of their counts.
    breaches: list = field(default_factory=list)

    def breach(self, what, cases):
        if cases:
            self.breaches.append(f"{len(cases)} {what}, such as {list(cases)[:5]}")


@dataclass
class Verdict:
    duration_s: float
    faults: Counter
    accounts: dict
    single: int
    batched: int
    resent: int
    unseen: int
    breaches: list


def judge(site, duration_s):
    backend, accounts = site.backend, {}
    for name, station in site.stations.items():
        events = _in_order(site, name)
        truth = site.faults, site.damages, site.restores
        accounts[name] = audit(station, events, *truth, gaps=backend.gaps(name), clock=site.clock)
    breaches = [f"{name}: {each}" for name, one in accounts.items() for each in one.breaches]
    breaches += [f"{id_} came again with other bytes" for id_ in backend.changed[:5]]
    for station in site.holding:
        if station.reader.counts[0x72] > station.commands_sent:
            breaches.append(f"{station.name}: a command ran twice")
    for process in (site.gateway, backend.collector):
        if "Traceback" in process.output or not process.running:
            breaches.append(f"{process.name} has logged a traceback, or has ended")
    faults = Counter(fault.kind.name for fault in site.faults)
    seen = backend.single, backend.batched, backend.resent, backend.unseen()
    return Verdict(duration_s, faults, accounts, *seen, breaches)


def _in_order(site, name):
    """As they were stored, together with those that a restore kept from the database.

    Their runs are numbered.
    """
    overwritten = [
        Event.of(event)._replace(overwritten=True)
        for restore in site.restores
        for event in restore.events
        if event["reader"] == name and event["id"] not in site.backend.ids
    ]
    events, log = site.backend.by_reader[name] + overwritten, site.gateway.output
    run_order = {run: place for place, run in enumerate(runs(site.gateway))}
    events = [event._replace(run=run_order[event.run]) for event in events]
    stream_order = {stream: log.find(stream) for stream in {event.stream for event in events}}
    return sorted(events, key=lambda e: (e.run, stream_order[e.stream], e.seq))


def audit(station, events, faults, damages, restores=(), gaps=frozenset(), clock=None):
    account = Account(station.holds, station.produced)
    _check_numbering(account, station.name, events, damages, restores, gaps)
    delivered, losses = _check_reads(account, station, events, restores)
    stored = {_serial(e) for e in events if e.type == "read" and not e.overwritten}
    account.delivered = len(delivered & stored)
    missing = [serial for serial in range(station.produced) if serial not in delivered]
    missing = _without_damaged(account, station, missing, events, damages)
    if station.holds:
        _check_counts(account, station, missing, events, faults)
        _explain_held(account, station, missing, losses, restores)
        _explain_overwritten(account, station, delivered - stored, events, restores)
    else:
        _explain_unheld(account, station, missing, faults)
        missing += sorted(delivered - stored)
        _find_periods(account, station, missing, periods(station, events, clock, damages))
    return account


def _explain_overwritten(account, station, serials, events, restores):
    """An image that is written back shows nothing. Damage may destroy the mark of a copy."""
    told = [e.run for e in events if e.cause in ("journal_restored", "journal_damaged")]
    for restore in restores:
        reads = {
            int(e["tag"]["id"][-8:], 16)
            for e in restore.events
            if e["reader"] == station.name and "tag" in e
        }
        lost, serials = reads & serials, serials - reads
        if restore.detectable:
            account.lost += Counter(journal_restored=len(lost))
            if not any(restore.run < run <= restore.run + RUNS_TO_TELL for run in told):
                account.breach("overwritten reads were not announced", sorted(lost))
        else:
            account.lost += Counter(image_written_back=len(lost))
            account.unannounced += Counter(image_written_back=len(lost))


def _serial(event):
    return int(event.tag_id[-8:], 16)


def _check_numbering(account, name, events, damages, restores, gaps):
    destroyed = set().union(*(damage.event_ids for damage in damages))
    undone = {restore.run for restore in restores}
    # Losses that were told past a failing disk have a stream of their own, which dies with its run.
    journaled = {event.stream for event in events if event.cause != "journal_full"}
    last, late, skipped = {}, [], set()
    for event in (event for event in events if event.stream in journaled):
        seq, run = last.get(event.stream, (0, 0))
        if event.seq <= seq and not any(run <= each < event.run for each in undone):
            late.append(f"{event.stream}-{event.seq}")
        skipped |= {(event.stream, n) for n in range(seq + 1, event.seq)}
        last[event.stream] = event.seq, event.run

    def whole(numbers):
        return sorted((s, n) for s, n in numbers if f"{s}-{name}-{n}" not in destroyed)

    overwritten = {(event.stream, event.seq) for event in events if event.overwritten}
    account.breach("numbers were given twice", late)
    account.breach("numbers were skipped", whole(skipped))
    account.breach("numbers are missing, and not called gone", sorted(skipped - gaps))
    wrongly = [(s, n) for s, n in whole(gaps - overwritten) if s in journaled]
    account.breach("numbers were wrongly called gone", wrongly)
    if len(last) > 1 + len(damages) + len(restores):
        account.breaches.append(f"{len(last)} streams after {len(damages)} damages")


def _check_reads(account, station, events, restores):
    """The serials delivered; and for each cause, the highest serial ahead of each `loss`."""
    delivered, losses = set(), defaultdict(list)
    wrong, highest, in_doubt = defaultdict(list), -1, 0
    undone = sorted(restore.run for restore in restores)
    excused = set().union(*(restore.in_doubt for restore in restores))
    for event in events:
        while undone and undone[0] < event.run:
            in_doubt, undone = FRAME_RECORDS, undone[1:]
        if event.type == "loss":
            losses[event.cause].append(highest)
            account.announcements[event.cause] += 1
            account.counted[event.cause] += event.count or 0
            in_doubt = FRAME_RECORDS if event.cause == "journal_damaged" else in_doubt
        if event.type != "read":
            continue
        serial = _serial(event)
        if event.tag_id[:-8] != station.prefix or serial >= station.produced:
            wrong["reads were invented"].append(event.tag_id)
            continue
        if serial in delivered and not event.possible_repeat and event.tag_id not in excused:
            wrong["reads came under a second id, unmarked"].append(serial)
        elif event.possible_repeat and in_doubt <= 0 and (station.timer or not station.holds):
            wrong["reads were marked where a repeat can be told"].append(serial)
        elif serial < highest and serial not in delivered and in_doubt <= 0:
            wrong["reads came out of order"].append(serial)
        delivered.add(serial)
        account.marked += event.possible_repeat
        highest, in_doubt = max(highest, serial), in_doubt - 1
    for what, cases in wrong.items():
        account.breach(what, cases)
    return delivered, losses


def _without_damaged(account, station, missing, events, damages):
    """Books the reads whose bytes were overwritten in the journal, and returns the others."""
    told_at = max((e.arrived_at for e in events if e.cause == "journal_damaged"), default=0)
    hit_at = {tag_id: damage.at for damage in damages for tag_id in damage.tag_ids}
    hit = {s: at for s in missing if (at := hit_at.get(f"{station.prefix}{s:08X}"))}
    account.lost += Counter(journal_damaged=len(hit))
    account.breach("damaged reads were not announced", [s for s in hit if hit[s] > told_at])
    return [serial for serial in missing if serial not in hit]


def _check_counts(account, station, missing, events, faults):
    """About one corrupted frame in 80 has bytes in it that pass for a frame. Their `undecodable`
    is not held by the reader, so a full journal counts it."""
    counts = [event.count for event in events if event.cause == "journal_full" and event.count]
    corruptions = sum(f.kind.name == "link corrupted" and f.station == station.name for f in faults)
    by_chance = max(counts, default=0) <= 1 and len(counts) <= corruptions
    if not (by_chance or (station.purges and sum(counts) <= len(missing))):
        account.breach("times held reads were counted as lost", counts)


def _explain_held(account, station, missing, losses, restores):
    """The reader itself must have destroyed each, and a `loss` must stand in their place."""
    account.breach("READS WERE LOST", [s for s in missing if s not in station.destroyed])
    for cause in ("not_listening", "line_damaged", "buffer_shared"):
        account.breach(f"times `{cause}` was announced without reason", losses[cause])
    untimed_at = [each.untimed[station.name] for each in restores if station.name in each.untimed]
    for episode in _runs(missing, station.foresight + 1):
        causes = Counter(station.destroyed.get(serial, "unexplained") for serial in episode)
        account.lost += causes
        silent = {c for c in causes if not _announced(c, causes, episode, station, losses)}
        account.unannounced += Counter({cause: causes[cause] for cause in silent})
        untimed = any(abs(episode[0] - at) <= HINDSIGHT_READS for at in untimed_at)
        if silent - _unknowable(causes, timed=station.shows_restart and not untimed):
            account.breaches.append(f"no `loss` for {episode[0]} to {episode[-1]}: {dict(causes)}")


def _announced(cause, causes, episode, station, losses):
    def told(word, hindsight):
        first, last = episode[0] - 1 - station.foresight, episode[-1] + hindsight
        return bisect_left(losses[word], first) < bisect_left(losses[word], last + 1)

    if cause not in ("reader_overflow", "reader_restarted"):
        return False
    restarted = station.shows_restart and "reader_restarted" in causes
    # A restart also wipes the reader's note of an overflow.
    if restarted and told("reader_restarted", HINDSIGHT_READS):
        return True
    if cause == "reader_overflow" and told(cause, station.foresight):
        return True
    # Damage may have wiped the announcement, or the gateway's note of the timer.
    return (restarted or cause == "reader_overflow") and told("journal_damaged", station.capacity)


def _unknowable(causes, *, timed):
    """What nothing on the wire tells the gateway of."""
    blind = {"crossed_acknowledgement", "unexplained"}
    if not timed and "reader_restarted" in causes:
        blind |= {"reader_restarted", "reader_overflow"}
    return blind


def _explain_unheld(account, station, missing, faults):
    """Each gap must begin at a fault that cut this reader off, and end soon after one."""
    costly = [f for f in faults if f.kind.costly and f.station in (None, station.name)]
    unexplained = []
    for gap in _runs(missing, 1):
        start, end = station.produced_at[gap[0]], station.produced_at[gap[-1]]
        near = [f for f in costly if f.start - NEAR_S <= end and start <= f.end + NEAR_S]
        if not near or end > max(fault.end for fault in near) + RECONNECT_S:
            unexplained += gap
    counted = account.counted["journal_full"]
    account.breach("READS WERE LOST far from any fault", unexplained)
    if counted > len(missing):
        account.breaches.append(f"{counted} reads were counted as lost, of {len(missing)} missing")


def _find_periods(account, station, missing, announced):
    """A read that a restart catches before it is sent leaves no trace on the wire."""
    silent = []
    for serial in missing:
        made_at = station.produced_at[serial]
        if not (cause := cause_of(made_at, station, announced)):
            unsent = any(0 <= at - made_at <= SLACK_S for at in station.rebooted_at)
            account.unannounced[cause := "unsent_at_restart" if unsent else "unexplained"] += 1
            silent += [serial] * (not unsent)
        account.lost[cause] += 1
    account.breach("READS WERE LOST outside every `loss`", silent)


def _runs(serials, step):
    """Splits them wherever two are more than `step` apart."""
    runs = []
    for serial in serials:
        if not runs or serial - runs[-1][-1] > step:
            runs.append([])
        runs[-1].append(serial)
    return runs
