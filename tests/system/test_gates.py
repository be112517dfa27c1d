"""Security gates and doors, from a boxed reader to the subscriber."""

from dataclasses import replace

from adapters.simulators import books
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso14443a, iso15693
from tests.support.command_line import run
from tests.support.ports import HOST, free_port


def book(serial, afi, **traits):
    return replace(iso15693(serial, books.danish(f"item-{serial}")), afi=afi, **traits)


def attach(readers, name, reader, model, mode, **keys):
    if (model, mode) == ("feig-lr1002", "notification"):
        keys["listen"] = f"{HOST}:{free_port()}"
    table = {"model": model, "mode": mode, "port": True, "poll_ms": 30, **keys}
    readers.attach(name, reader, table, serial=(model, mode) == ("feig-lr1002", "scan"))
    return reader


def wait_for_problem(subscriber, name, words):
    subscriber.wait_for_status(name, lambda status: words in " ".join(status["problems"]))


def wait_for_rounds(gateway, reader, count):
    """Of a Scemtec reader with two antennas."""
    scan, scans = type(reader.air).scan, []
    reader.air.scan = lambda family: scans.append(family) or scan(reader.air, family)
    gateway.wait_until(lambda: len(scans) > 2 * count, "the inventories")


def test_setup_makes_a_gate_of_every_make_that_sounds_for_armed_items_alone(
    gateway, readers, subscriber
):
    gates = {
        name: attach(readers, name, reader, *name.rsplit("-", 1), security_gate=True)
        for name, reader in {
            "feig-lr1002-buffered": Lr1002.factory_fresh(),
            "feig-lr1002-notification": Lr1002.factory_fresh(),
            "feig-lr1002-scan": Lr1002.factory_fresh(),
            "feig-lr1002-host": Lr1002.factory_fresh(),
            "feig-cpr-scan": Cpr("host"),
            "scemtec-host": ScemtecReader("host"),
        }.items()
    }
    gateway.start(wait=False)
    polled = [name for name in gates if name.endswith("host")]
    for name in polled:
        wait_for_problem(subscriber, name, "AFI filter is off")
        wait_for_problem(subscriber, name, "not set to sound")
        gates[name].present(book(9, 0xC2))
        subscriber.wait_for_events(name, "read")
    for name in gates:
        run(gateway, f"reader setup {name} --yes")
    gateway.wait_until_ready()

    for name, reader in gates.items():
        subscriber.wait_for_status(name, alarming=True)
        assert "nothing to change" in run(gateway, f"reader setup {name}").output
        reader.place(book(1, 0xC2))
        if "cpr" in name:
            reader.place(iso14443a(5))
        # The smallest tags have eight blocks, which a reader that gives records must not exceed.
        reader.place(book(2, 0x07, block_count=28 if name in polled else 8))
        reader.place(book(3, 0x07, unreadable=True))
    for name, reader in gates.items():
        alarms = subscriber.wait_for_events(name, "gate_alarm", count=1 + (name in polled))
        items = [alarm.get("library", {}).get("item_id") for alarm in alarms]
        assert items == ["item-2", None][: 1 + (name in polled)], name
        assert not subscriber.events(name, "loss") or "buffered" not in name
        assert {each.tag_id[-1] for each in reader.soundings} == {"2", "3"}, name


def test_setup_makes_a_door_whose_backlog_gives_passages(gateway, readers, subscriber):
    keys = {"outside": [1], "inside": [2], "depart_after_s": 1}
    joining = Lr1002("buffered", antenna=True, valid_time_s=5.5, multiplexer=False)
    door = attach(readers, "door", joining, "feig-lr1002", "buffered", **keys)
    keys["depart_after_s"] = 0.3
    polled = ScemtecReader("host", antennas=2)
    attach(readers, "polled", polled, "scemtec", "host", antennas=[1, 2], **keys)
    attach(readers, "blind", Cpr("host"), "feig-cpr", "host", **keys)
    gateway.start()
    for words in ("valid time of 5.5 s", "joins antennas", "leave out antenna 2"):
        wait_for_problem(subscriber, "door", words)
    wait_for_problem(subscriber, "blind", "no `passage` is published")
    run(gateway, "reader setup door --yes")
    subscriber.wait_for_status("door", problems=[])

    tag = iso15693(1)
    for antenna in (1, 2):
        with polled.lock:
            polled.remove(tag)
            polled.place(tag, antenna=antenna)
        wait_for_rounds(gateway, polled, 3)
    polled.remove(tag)
    assert [e["direction"] for e in subscriber.wait_for_events("polled", "passage")] == ["in"]

    gateway.stop()
    for age_s, antennas in [(60, (1, 2, 1)), (50, (1, 1)), (40, (1, 2)), (30, (2, 2, 1))]:
        for step, antenna in enumerate(antennas):
            assert door.present(tag, antenna=antenna, age_s=age_s - step * 0.3)
    gateway.start()
    passages = subscriber.wait_for_events("door", "passage", count=2)
    assert [each["direction"] for each in passages] == ["in", "out"]
