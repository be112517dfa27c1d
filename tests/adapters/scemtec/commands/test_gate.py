"""What the adapters tell of a reader that is a gate."""

import pytest

from adapters.scemtec.parameters.memory import ScemtecMemory
from adapters.simulators.tags import iso15693
from tests.adapters.recording import RecordingSink, until

ARMED = {5: 0x07}


async def test_a_filter_is_not_trusted_from_the_moment_that_it_is_changed(start):
    keys = {"security_gate": True, "health_interval_s": 600}
    desk = await start(mode="scan", iso15693=ARMED, keys=keys)
    await until(lambda: desk.sink.afis == [0x07])
    await desk("raw", function="1C31", data="050000")
    assert desk.sink.afis in ([], [0])

    async def write(console, _):
        desk.sink.afis = [0x07]
        await ScemtecMemory(console, console.settings).write("iso15693 05", bytes(2))
        return {"afis": desk.sink.afis}

    assert await desk.sink.mailbox.run(write, None) == {"afis": []}


async def test_a_gate_that_is_not_asked_for_library_tags_is_not_ready(start):
    keys = {"security_gate": True, "tags": ["iso14443a"]}
    desk = await start(families=("iso15693", "iso14443a"), iso15693=ARMED, keys=keys)
    assert any("`tags`" in desk.sink.problems[key] for key in desk.sink.unready)


@pytest.mark.parametrize("smartread", [False, True])
async def test_no_read_goes_out_ahead_of_the_word_on_the_filter(start, monkeypatch, smartread):
    """It may have been switched off while the gateway was away."""
    ahead = []
    monkeypatch.setattr(RecordingSink, "selects", lambda sink, *_: ahead.append(sink.reads_offered))
    keys = {"security_gate": True}
    desk = await start(iso15693(1), mode="notification", smartread=smartread, keys=keys)
    await until(lambda: ahead and desk.sink.reads)
    assert ahead[0] == 0
