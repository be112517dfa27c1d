import pytest

from adapters.feig.modes import warnings
from adapters.simulators.feig import lr1002_cfg as cfg
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.wire import TcpWire
from tests.adapters.recording import RecordingSink, running, until
from tests.support.ports import HOST, free_port
from tests.support.readers import pass_tags


def notifying(**options):
    port = free_port()
    keys = {"mode": "notification", "listen": f"{HOST}:{port}", "source": HOST}
    return Lr1002("notification", destination=(HOST, port), **options), keys


async def test_parameters_tell_of_a_missing_timer_before_any_read():
    reader = Lr1002(timer=False)
    async with (
        TcpWire(reader) as wire,
        running(RecordingSink(), model="feig-lr1002", mode="buffered", port=wire.url) as sink,
    ):
        text = await until(lambda: sink.problems.get("timer"))
        assert text.startswith('"nothing doubled" is weakened')
        assert text.endswith("run `rfid-gateway reader setup gate`")
        reader.parameters[cfg.TR_DATA1] = 0x21
        pass_tags(reader)
        await until(lambda: not sink.problems)


async def test_a_generic_readers_records_tell_of_a_missing_timer():
    reader = Lr1002(timer=False)
    pass_tags(reader)
    async with (
        TcpWire(reader) as wire,
        running(RecordingSink(), model="feig-generic", mode="buffered", port=wire.url) as sink,
    ):
        assert "with FEIG's tools" in await until(lambda: sink.problems.get("timer"))


async def test_parameters_tell_of_a_weak_notification_channel():
    reader, keys = notifying(timer=False, acknowledge=False)
    async with (
        TcpWire(reader) as wire,
        running(RecordingSink(), model="feig-lr1002", port=wire.url, **keys) as sink,
    ):
        await until(lambda: set(sink.problems) == {"timer", "acknowledgement", "keepalive"})
        assert sink.problems["acknowledgement"].startswith('"nothing lost" is weakened')


async def test_without_a_port_the_frames_tell(monkeypatch):
    monkeypatch.setattr(warnings, "NO_KEEPALIVE_S", 0)
    reader, keys = notifying(timer=False, acknowledge=False)
    async with TcpWire(reader), running(RecordingSink(), model="feig-lr1002", **keys) as sink:
        sink.disk.clear()
        for sent in range(2):
            pass_tags(reader)
            await until(lambda: reader.notifier.notifications > sent)  # noqa: B023
        sink.disk.set()
        await until(lambda: set(sink.problems) == {"timer", "acknowledgement", "keepalive"})
        assert f"setup gate --port tcp://{HOST}:10001`" in sink.problems["keepalive"]
        reader.parameters[cfg.KEEPALIVE_S], reader.parameters[cfg.KEEPALIVE] = 1, 1
        await until(lambda: "keepalive" not in sink.problems)


async def test_a_reader_that_waits_and_repeats_is_not_blamed():
    reader, keys = notifying(repeat_s=0.05)
    async with TcpWire(reader), running(RecordingSink(), model="feig-lr1002", **keys) as sink:
        sink.disk.clear()
        tag_ids = pass_tags(reader)
        await until(lambda: reader.notifier.repeats)
        reader.notifier.repeat_s = 5
        sink.disk.set()
        await until(lambda: not len(reader.buffer))
        tag_ids += pass_tags(reader)
        await until(lambda: sink.tag_ids == tag_ids and not len(reader.buffer))
        assert sink.problems == {}


@pytest.mark.parametrize("waits", [False, True])
async def test_a_quiet_reader_is_tested_once_for_whether_it_waits(monkeypatch, waits):
    monkeypatch.setattr(warnings, "QUIET_S", 0)
    monkeypatch.setattr("adapters.feig.modes.notification.adapter.SETTLE_S", 0)
    reader, keys = notifying(acknowledge=waits, repeat_s=0.3)
    async with TcpWire(reader), running(RecordingSink(), model="feig-lr1002", **keys) as sink:
        tag_ids = []
        for _ in range(2):
            tag_ids += pass_tags(reader)
            await until(lambda: sink.tag_ids == tag_ids and not len(reader.buffer))  # noqa: B023
            reader.notifier.repeat_s = 600
        assert sink.holds is waits
        await until(lambda: ("acknowledgement" in sink.problems) != waits)
