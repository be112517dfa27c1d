"""The collector's reasoning, against a made-up gateway behind a broker that drops at random."""

import json
from contextlib import closing
from functools import partial
from random import Random

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.collect.fleet import Fleet
from gateway.collect.postgresql import PostgresqlStore
from gateway.collect.rows import to_row
from gateway.collect.sqlite import SqliteStore
from gateway.events import split_batch
from tests.support.postgresql import Postgresql

STEP_S = 0.25


class Site:
    """`journal` has the events of each stream, oldest stream first."""

    def __init__(self, store, random):
        self.store, self.random, self.now = store, random, 0.0
        self.journal = {"s0": []}
        self.deleted, self.damaged, self.fetched = {}, set(), 0
        self.backup = {"s0": []}
        self.drop_share = 0.3
        # What another gateway of this name says to each request, ahead of the right one.
        self.twin = None
        self.restart_gateway()
        self.restart_collector()

    @property
    def stored(self):
        return {id_ for (id_,) in self.store._run("SELECT id FROM events")}

    def restart_gateway(self):
        self.run = self.random.randbytes(4).hex()

    def restart_collector(self):
        self.store.close()
        self.fleet = Fleet("rfid", "erp", self.store.open()[1])
        self.fleet.take("rfid/pi/gate/status", b"{}", self.now)

    def read(self, drop_share=0):
        stream, events = [*self.journal.items()][-1]
        for seq in range(len(events) + 1, len(events) + self.random.randint(2, 9)):
            id_ = f"{stream}-gate-{seq}-{self.run}{self.random.randbytes(4).hex()}"
            fields = {"gateway": "pi", "reader": "gate", "type": "read", "time": "now"}
            events.append({"id": id_, "stream": stream, "seq": seq} | fields)
            if self.random.random() >= drop_share:
                self._send("event/read", events[-1])

    def back_up(self):
        self.backup = {stream: events[:] for stream, events in self.journal.items()}

    def restore(self):
        self.journal = {stream: events[:] for stream, events in self.backup.items()}
        self.now += 5
        self.restart_gateway()

    def begin_stream(self):
        self.read()
        self.journal[self.random.randbytes(6).hex()] = []

    def delete(self):
        for stream, events in self.journal.items():
            self.deleted[stream] = max(self.deleted.get(stream, 0), len(events) - 3)

    def wait(self, rounds=None):
        self.now += STEP_S
        for _ in range(rounds or self.random.randint(1, 20)):
            for _, request in list(self.fleet.requests(self.now)):
                if self.twin:
                    self._send("history/erp", {"id": request.id} | self.twin(request))
                self._send("history/erp", {"id": request.id} | self._answer(request))
            if changes := self.fleet.changes():
                self.fleet.add_spans(self.store.commit(changes).spans)

    def _answer(self, request):
        *earlier, present = self.journal
        earlier = {name: len(self.journal[name]) for name in earlier}
        if (stream := request.stream or present) not in self.journal:
            return {"ok": False, "error": {"code": "unknown_stream", "message": ""}}
        events, deleted = self.journal[stream], self.deleted.get(stream, 0)
        page = events[max(request.after_seq, deleted) :]
        page = [event for event in page if event["id"] not in self.damaged][: request.limit]
        numbers = {"stream": stream, "first_seq": deleted + 1, "last_seq": len(events)}
        page = page[: self.random.choice([1, 5, 1000])]
        self.fetched += len(page)
        return {"ok": True, "result": numbers | {"events": page, "earlier_streams": earlier}}

    def _send(self, levels, message):
        if self.random.random() >= self.drop_share:
            self.fleet.take(f"rfid/pi/gate/{levels}", json.dumps(message).encode(), self.now)

    def torment(self, *steps):
        for step in self.random.choices([self.read, self.wait, self.wait, *steps], k=150):
            step()
        return self.settle()

    def settle(self):
        self.drop_share = 0
        for _ in range(int(15 / STEP_S)):
            self.wait()
        self.gaps = self.store._run("SELECT stream, first_seq, last_seq FROM gaps")
        return [event for events in self.journal.values() for event in events]


@pytest.fixture(params=[*range(13), 110, 179, 265, 284])
def site(request, tmp_path):
    store = SqliteStore(tmp_path / "events.db")
    yield Site(store, Random(request.param))
    store.close()


def test_all_that_the_journal_has_is_stored_within_15_s_whatever_was_restored(site):
    steps = site.restart_gateway, site.restart_collector, site.back_up, site.restore
    events = site.torment(*steps, site.begin_stream)
    assert [event["id"] for event in events if event["id"] not in site.stored] == []


def check_gaps(site):
    events = site.torment(site.restart_gateway, site.restart_collector, site.delete)
    missing = [event["seq"] for event in events if event["id"] not in site.stored]
    assert [
        seq for _, first, last in sorted(site.gaps) for seq in range(first, last + 1)
    ] == missing
    assert max(missing, default=0) <= site.deleted["s0"]
    return missing


def test_the_gaps_are_exactly_the_events_that_are_missing(site):
    check_gaps(site)


def test_and_so_they_are_in_postgresql():
    with Postgresql() as server, closing(PostgresqlStore(server.url)) as store:
        assert check_gaps(Site(store, Random(1)))


@pytest.mark.parametrize("site", [0], indirect=True)
def test_what_is_stored_is_not_fetched_again_after_a_restart(site):
    site.drop_share = 1
    site.read()
    site.drop_share = 0
    for _ in range(3):
        for _ in range(50):
            site.read()
        site.restart_gateway()
    site.store.commit(site.fleet.changes())
    site.restart_collector()
    site.settle()
    assert (len(site.stored), site.fetched < 40) == (len(site.journal["s0"]), True)


@pytest.mark.parametrize("site", [0], indirect=True)
def test_streams_that_ended_long_ago_hold_up_nothing_after_a_restart(site):
    site.drop_share = 0
    for _ in range(60):
        site.begin_stream()
    site.settle()
    site.journal = dict([*site.journal.items()][-1:])
    site.read(drop_share=1)
    site.restart_collector()
    assert {event["id"] for event in site.settle()} <= site.stored


@pytest.mark.parametrize("site", [0], indirect=True)
def test_the_end_of_an_old_stream_is_fetched_ahead_of_what_will_be_kept_longer(site):
    site.drop_share = 0
    site.read()
    site.settle()
    site.drop_share = 1
    site.begin_stream()
    site.restart_collector()
    site.drop_share = 0
    for _ in range(100):
        site.read(drop_share=0.5)
    for _ in range(20):
        site.wait(rounds=1)
    stored = site.store._run("SELECT count(*) FROM events WHERE stream = 's0'")
    assert stored == [(len(site.journal["s0"]),)]


@pytest.mark.parametrize("site", [0], indirect=True)
def test_what_restores_have_left_in_ended_streams_holds_up_nothing_after_a_restart(site):
    site.drop_share = 0
    for _ in range(10):
        site.read()
        site.back_up()
        site.restart_gateway()
        for _ in range(10):
            site.read()
        site.restore()
        site.begin_stream()
        site.settle()
    site.read(drop_share=1)
    site.read()
    site.store.commit(site.fleet.changes())
    site.restart_collector()
    for _ in range(12):
        site.wait(rounds=10)
    assert {event["id"] for event in [*site.journal.values()][-1]} <= site.stored


@pytest.mark.parametrize("site", range(5), indirect=True)
def test_a_collector_that_restarts_often_gets_past_a_restore(site):
    site.drop_share = 0
    for _ in range(10):
        site.read()
    site.settle()
    site.restore()
    for _ in range(3):
        site.read(drop_share=0.5)
    for _ in range(5):
        site.restart_collector()
        for _ in range(4):
            site.wait(rounds=20)
    assert {event["id"] for event in site.journal["s0"]} <= site.stored


@pytest.mark.parametrize("site", [0], indirect=True)
@pytest.mark.parametrize("place", [slice(0, 2), slice(4, 7), slice(-2, None)])
def test_a_gap_shows_though_an_overwritten_journal_had_events_of_those_numbers(site, place):
    site.drop_share = 0
    site.read()
    site.back_up()
    site.restart_gateway()
    for _ in range(20):
        site.read()
    site.settle()
    site.restore()
    for _ in range(4):
        site.read(drop_share=1)
    damaged = site.journal["s0"][len(site.backup["s0"]) :][place]
    site.damaged = {event["id"] for event in damaged}
    site.settle()
    assert site.gaps == [("s0", damaged[0]["seq"], damaged[-1]["seq"])]


def refusal(code):
    return lambda _request: {"ok": False, "error": {"code": code, "message": ""}}


def early_copy(request):
    result = {"stream": request.stream or "copy", "first_seq": 1, "last_seq": 0, "events": []}
    return {"ok": True, "result": result}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "twin", [*map(refusal, ["unknown_reader", "unknown_stream", "not_allowed"]), early_copy]
)
def test_another_gateway_of_the_same_name_makes_nothing_gone(tmp_path, seed, twin):
    with closing(SqliteStore(tmp_path / "events.db")) as store:
        site = Site(store, Random(seed))
        site.twin, site.drop_share = twin, 0
        site.read = partial(site.read, drop_share=0.3)
        events = site.torment(site.restart_gateway)
        assert ({event["id"] for event in events}, site.gaps) == (site.stored, [])


def test_a_gap_is_taken_back_when_the_gateway_has_the_events_after_all(site):
    site.drop_share, answer, site._answer = 0, site._answer, refusal("unknown_stream")
    site.read = partial(site.read, drop_share=0.3)
    site.torment()
    assert site.gaps
    site._answer = answer
    events = site.torment()
    assert ({event["id"] for event in events}, site.gaps) == (site.stored, [])


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=5,
)


@given(
    st.sampled_from(["id", "stream", "seq", "tag", "time", "other"]), JSON, st.binary(max_size=9)
)
def test_any_message_gives_rows_or_a_cause(field, value, noise):
    event = dict.fromkeys(["id", "gateway", "reader", "stream", "type", "time"], "x") | {"seq": 1}
    whole = msgspec.json.encode(event)
    changed = json.dumps(event | {field: value}).encode()
    assert split_batch(b" [%b, %b]" % (whole, changed)) == [whole, changed]
    for payload in (changed, noise, whole[: len(noise)] + noise + whole[len(noise) :]):
        try:
            row = to_row(payload)
        except ValueError:
            continue
        assert (row.payload.encode(), "\0" in "".join(map(str, row))) == (payload, False)
