"""What the adapters tell of a reader that is a gate."""

from adapters.scemtec.parameters.memory import ScemtecMemory
from tests.adapters.recording import until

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
