"""A book is tagged at a running gateway, and nothing goes on telling what it held before."""

import json

from adapters.simulators import books
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from tests.support.command_line import run
from tests.support.commands import ask

DESK = {"decode": ["library"], "presence": True, "commands": ["write_item", "present"]}
POLLED = DESK | {"read_blocks": 9, "quiet_s": 600}
PATRON_ID = "P-90210775"


def test_a_tag_that_rests_is_reported_with_its_new_item(gateway, readers, subscriber):
    desks = {
        "feig": readers.add("feig", "host", settings=POLLED),
        "buffered": readers.add("buffered", data_blocks=9, valid_time_s=0.2, settings=DESK),
        "scemtec": ScemtecReader("host"),
    }
    table = {"model": "scemtec", "mode": "host", "port": True} | POLLED
    readers.attach("scemtec", desks["scemtec"], table)
    tags = {name: iso15693(n, books.danish("old")) for n, name in enumerate(desks, 1)}
    for name, desk in desks.items():
        desk.place(tags[name])
    gateway.start()

    def stays(name):
        events = [each for each in subscriber.events(name) if each["type"] != "read"]
        return [(e["type"], e["library"].get("item_id")) for e in events if "library" in e]

    for name, tag in tags.items():
        subscriber.wait_for_events(name, "arrived")
        refusal = ask(subscriber, name, "write_item", tag=tag.hex, item_id=4711)["error"]
        assert (refusal["code"], "'old'" in refusal["message"]) == ("refused", True)
        reply = ask(subscriber, name, "write_item", tag=tag.hex, item_id=4711, overwrite=True)
        assert reply["result"]["library"]["item_id"] == "4711"
        [listed] = ask(subscriber, name, "present")["result"]["tags"]
        assert listed["library"] == reply["result"]["library"]
        subscriber.wait_for_events(name, "read", library=reply["result"]["library"])
        subscriber.wait_for_events(name, "arrived", count=2)
        # A buffer may still hold a record from before the write, which begins the new stay.
        assert stays(name)[:2] == [("arrived", "old"), ("departed", "old")]
        assert name == "buffered" or stays(name)[2:] == [("arrived", "4711")]

    card = f"--tag {tags['feig'].hex} --item-id {PATRON_ID} --usage patron --format 2 --overwrite"
    shown = run(gateway, f"tag write-item feig {card}").output
    assert json.loads(shown)["dsfid"] == "06"
    subscriber.wait_for_events("feig", "arrived", count=3)
    assert stays("feig")[3:] == [("departed", "4711"), ("arrived", None)]
    assert not any(each.get("possible_repeat") for each in subscriber.events("feig"))
    again = {"tag": tags["feig"].hex, "item_id": PATRON_ID, "usage": "patron", "format": 2}
    assert ask(subscriber, "feig", "write_item", **again, overwrite=True)["ok"]
    told = [m.payload for m in subscriber.messages if not m.topic.endswith("/command")]
    kept = [path.read_bytes() for path in gateway.state_dir.glob("journal.db*")]
    assert PATRON_ID.encode() not in b"".join([*told, *kept, (shown + gateway.output).encode()])
