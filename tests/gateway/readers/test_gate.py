import time

import pytest

from adapters import Read
from adapters.simulators import books

GATE = {"security_gate": True, "depart_after_s": 2}
BOOK, OTHER = "E00401000000000A", "E00401000000000B"
SETUP = "run setup"


def book(b, at_s, tag=BOOK, data=None, protocol="iso15693"):
    read = b.read(tag, at_s, 1)
    read.protocol, read.data = protocol, data
    return read


def alarms(b):
    return [event for event in b.events if event["type"] == "gate_alarm"]


def now_s(b):
    return time.monotonic() - b.start


async def test_each_visit_gives_one_alarm_with_its_item_and_no_presence(running):
    async with running(**GATE, quiet_s=1000) as b:
        b.sink.selects([0x07], SETUP)
        await b.sink.store([book(b, at_s, data=books.danish("4711")) for at_s in (0, 1, 2.5, 60)])
        await b.watched(100)
        assert b.told() == [f"gate_alarm {BOOK}"] * 2
        first, second = alarms(b)
        assert (first["library"]["item_id"], first["antennas"]) == ("4711", [{"port": 1}])
        assert first["time"] < second["time"] < second["received"]
        assert not [key for key in b.journal.state("gate") if key.startswith("stay/")]


async def test_memory_that_makes_no_sense_alarms_and_a_bank_card_does_not(running):
    async with running(**GATE) as b:
        b.sink.selects([0x07], SETUP)
        cards = [book(b, 0, "04112233", protocol=name) for name in ("iso14443a", "unknown")]
        await b.sink.store([*cards, book(b, 0, data=b"\xff" * 32), b.read(OTHER, 0)])
        assert b.told() == [f"gate_alarm {BOOK}", f"gate_alarm {OTHER}"]
        assert not any("library" in alarm for alarm in alarms(b))


@pytest.mark.parametrize(
    ("afis", "confirmed", "why"),
    [
        ([], True, "filter is off"),
        ([0x00], True, "filter is off"),
        ([0x07, 0xC2], True, "lets lent items (C2) through"),
        ([0xC0], True, "lets lent items (C2) through"),
        ([0x9E], True, "set to 9E, and armed items have 07"),
        ([0x07, 0x9E], False, "set to 07 and 9E, and only 07 is armed"),
        ([0x07, 0x9E], True, None),
        (None, False, "cannot check"),
        (None, True, None),
    ],
)
async def test_a_filter_that_may_accuse_the_innocent_gives_no_alarm(running, afis, confirmed, why):
    async with running(**GATE, afi_filter_confirmed=confirmed) as b:
        b.sink.selects(afis, SETUP)
        b.sink.online()
        await b.sink.store([book(b, 0)])
        status = b.state.status
        assert (len(alarms(b)), status.alarming, status.ready) == (not why, not why, True)
        assert [why in text for text in status.problems] == ([True] if why else [])
        assert len([event for event in b.events if event["type"] == "read"]) == 1


async def test_an_adapter_that_never_tells_of_a_filter_gives_no_alarm(running):
    async with running(**GATE) as b:
        b.sink.online()
        await b.sink.deliver([book(b, 0)])
        assert not alarms(b)
        assert "afi_filter_confirmed" in b.state.status.problems[0]


@pytest.mark.parametrize("before", [GATE, {"presence": True}])
async def test_records_from_before_the_filter_accuse_nobody(running, before):
    async with running(**before) as b:
        b.sink.selects([], SETUP)
        await b.sink.store([book(b, 0)])
    async with running(**GATE) as b:
        b.sink.selects([0x07], SETUP)
        undated = Read(bytes.fromhex(OTHER), "iso15693")
        await b.sink.store([book(b, 100), undated])
        assert not alarms(b)
        await b.sink.store([book(b, now_s(b))])
        assert len(alarms(b)) == 1
        await b.watched(now_s(b))  # The buffer is empty.
        await b.sink.store([undated])
        assert len(alarms(b)) == 2


async def test_a_restart_repeats_no_alarm_and_hides_no_visit(running):
    async with running(**GATE | {"depart_after_s": 5}) as b:
        b.sink.selects([0x07], SETUP)
        start = b.start
        await b.sink.store([book(b, 3588), book(b, 3588, OTHER)])
        assert len(alarms(b)) == 2
    async with running(**GATE | {"depart_after_s": 5}) as b:
        b.start = start
        # These come ahead of the adapter's word on the filter, as notifications may.
        await b.sink.store([book(b, 3590), book(b, 3594), book(b, 3596, OTHER)])
        assert b.told() == [f"gate_alarm {OTHER}"]


async def test_an_alarm_that_found_no_room_comes_with_the_retry(running, monkeypatch):
    async def refuse(_):
        return False

    async with running(**GATE) as b:
        b.sink.selects([0x07], SETUP)
        with monkeypatch.context() as patch:
            patch.setattr(b.journal, "submit", refuse)
            assert not await b.sink.store([book(b, 0)])
        await b.sink.store([book(b, 0)])
        assert len(alarms(b)) == 1


async def test_a_polled_tags_alarm_waits_for_its_memory_but_not_for_ever(running):
    async with running(**GATE, mode="host", read_blocks=9) as b:
        b.sink.repeats_after(0)
        b.sink.selects([0x07], SETUP)
        await b.sink.store([book(b, 0), book(b, 0, OTHER), book(b, 0, BOOK[:-1] + "C")])
        assert not alarms(b)
        await b.sink.store([book(b, 0.3, data=books.danish("4711")), book(b, 1.1, OTHER)])
        assert ["library" in alarm for alarm in alarms(b)] == [True, False]
        await b.watched(10)
        assert [alarm["tag"]["id"][-1] for alarm in alarms(b)] == ["A", "B", "C"]


async def test_presence_can_be_switched_in_the_middle_of_a_visit(running):
    async with running(**GATE) as b:
        b.sink.selects([0x07], SETUP)
        settings = b.sink._processor.settings
        for at_s, presence in enumerate([False, True, False]):
            b.sink.configure(settings.model_copy(update={"presence": presence}))
            await b.sink.store([book(b, at_s)])
        await b.watched(100)
        assert b.told() == [f"{type_} {BOOK}" for type_ in ("gate_alarm", "arrived", "departed")]


@pytest.mark.parametrize("keys", [{}, {"afi_armed": "9E"}])
async def test_trust_in_a_filter_ends_with_the_keys_that_it_rested_on(running, keys):
    async with running(**GATE, afi_filter_confirmed=not keys) as b:
        b.sink.selects([0x07] if keys else None, SETUP)
    async with running(**GATE, **keys) as b:
        b.sink.online()
        await b.sink.deliver([book(b, now_s(b))])
        assert (alarms(b), b.state.status.alarming) == ([], False)


async def test_a_line_that_waits_for_the_disk_while_the_filter_comes_on_accuses_nobody(running):
    async with running(**GATE, mode="scan") as b:
        b.sink.selects([], SETUP)
        lent = b.sink.deliver([Read(bytes.fromhex(BOOK), "iso15693")])
        b.sink.selects([0x07], SETUP)
        b.sink.watched(time.monotonic())
        await lent
        await b.sink.deliver([Read(bytes.fromhex(OTHER), "iso15693")])
        assert b.told() == [f"gate_alarm {OTHER}"]


async def test_a_crash_repeats_no_alarm_for_an_item_whose_reads_are_kept_quiet(running):
    async with running(**GATE, quiet_s=1000) as b:
        b.sink.selects([0x07], SETUP)
        start = b.start
        for at_s in range(3590, 3597):
            await b.sink.store([book(b, at_s)], checkpoint=b"%d" % at_s)
        b.sink.presence.save_all = lambda: None  # Only a clean stop does that.
    async with running(**GATE, quiet_s=1000) as b:
        b.start = start
        await b.sink.store([book(b, 3597)])
        assert not alarms(b)
