"""What is taken from a reader before it has said who it is, and after it has changed."""

import time
from contextlib import suppress
from datetime import datetime

import pytest

from adapters import Identity, Read, ReaderError
from gateway import clock
from gateway.readers.device import PinnedSink

OURS, OTHER = Identity(device_id="0A"), Identity(device_id="0B")


def pinned(b):
    sink = PinnedSink(b.sink, OURS.device_id)
    sink.keeps_copy(False)
    return sink


@pytest.mark.parametrize("end", ["offline", "refused"])
async def test_what_an_unknown_device_sent_does_not_pass_for_the_next_ones(running, end):
    async with running() as b:
        sink = pinned(b)
        sink.online()
        await sink.deliver([Read(b"\x01")])
        with suppress(ReaderError):
            sink.offline("no reply") if end == "offline" else sink.identified(OTHER)
        sink.identified(OURS)
        sink.online()
        await sink.deliver([Read(b"\x02")])
    assert [e.get("cause") or e["tag"]["id"] for e in b.events] == ["not_listening", "02"]


async def test_a_refused_device_is_offline_though_its_adapter_goes_on(running):
    async with running() as b:
        sink = pinned(b)
        sink.identified(OURS)
        sink.online()
        with pytest.raises(ReaderError):
            sink.identified(OTHER)
        assert not b.state.online
        sink.identified(OURS)
        assert b.state.online


async def test_a_read_that_waited_for_the_id_keeps_its_time(running, monkeypatch):
    async with running() as b:
        sink, came_at = pinned(b), time.monotonic() - 30
        with monkeypatch.context() as patch:
            patch.setattr(time, "monotonic", lambda: came_at)
            sink.deliver([Read(b"\x01")])
        sink.identified(OURS)
    [read] = b.events
    read_at = datetime.fromisoformat(read["time"]).timestamp() - clock.epoch()
    assert read_at == pytest.approx(came_at, abs=1)


async def test_the_problem_ends_when_the_first_device_is_back(running):
    async with running() as b:
        b.sink.online()
        for identity, problems in [(OURS, 0), (OTHER, 1), (OTHER, 1), (OURS, 0)]:
            b.sink.identified(identity)
            assert len(b.state.status.problems) == problems


async def test_what_a_reader_holds_is_stored_only_once_it_has_shown_its_pin(running):
    async with running() as b:
        sink = pinned(b)
        assert not await sink.store([Read(b"\x01")], checkpoint=b"early")
        assert b.sink.checkpoint == b""
        sink.identified(OURS)
        assert await sink.store([Read(b"\x02")], checkpoint=b"checked")
    assert [event["tag"]["id"] for event in b.events] == ["02"]
