"""Library tags, from a reader's bytes to everything that the gateway shows or stores."""

import socket
import subprocess

from adapters.simulators import books
from adapters.simulators.tags import iso15693
from tests.support.command_line import run
from tests.support.commands import ask
from tests.support.gateway import CHECKOUT
from tests.support.history import ask_history
from tests.support.ports import HOST, free_port, is_listening
from tests.support.samples import samples

LIBRARY = {"decode": ["library"], "presence": True}
PATRON_ID = "P-90210775"


def test_a_real_library_gates_frame_arrives_with_its_item(gateway, subscriber):
    [frame] = [s["bytes"] for s in samples("feig-frames") if "item 201123463" in s["meaning"]]
    port = free_port()
    table = {"model": "feig-generic", "mode": "notification", "listen": f"{HOST}:{port}"}
    names = {"antenna_names": {"3": "north door"}}
    gateway.configure(readers={"gate": table | {"source": HOST} | LIBRARY | names})
    gateway.start()
    gateway.wait_until(lambda: is_listening(port), "the listener")
    with socket.create_connection((HOST, port), timeout=30) as reader:
        reader.sendall(frame)
        for type_ in ("read", "arrived"):
            [event] = subscriber.wait_for_events("gate", type_)
            assert (event["library"]["item_id"], event["library"]["owner"]) == (
                "201123463",
                "DE-526",
            )
            assert event["antennas"] == [{"port": 3, "name": "north door"}]


def test_a_patrons_id_is_nowhere_unless_it_is_asked_for(gateway, readers, subscriber, broker):
    cards = [encode(PATRON_ID, usage=books.PATRON) for encode in (books.danish, books.elements)]
    gate = readers.add("gate", data_blocks=9, settings=LIBRARY)
    short = readers.add("short", data_blocks=4, settings=LIBRARY)  # Cuts both kinds of card short.
    desk = readers.add("desk", data_blocks=9, settings=LIBRARY | {"patron_ids": True})
    gateway.start()

    def show_cards(first_serial):
        for reader in (gate, short):
            reader.fill(iso15693(serial, card) for serial, card in enumerate(cards, first_serial))

    show_cards(1)
    for name, usage in [("gate", "patron"), ("short", None)]:
        for event in subscriber.wait_for_events(name, count=4):
            assert event.get("library", {}).get("usage") == usage
            assert "data" not in event
    desk.fill([iso15693(9, books.danish("asked-for", usage=books.PATRON))])
    [asked_for] = subscriber.wait_for_events("desk", "read")
    assert asked_for["library"]["item_id"] == "asked-for"
    assert b"asked-for" in bytes.fromhex(asked_for["data"])

    broker.kill()  # So that events stay in the journal.
    show_cards(3)
    for name in ("gate", "short"):
        gateway.wait_for_metric("rfid_events_total", reader=name, type="arrived", at_least=4)
    export = [*gateway.command, "journal", "export", "--config", gateway.write_config()]
    places = {
        "export": subprocess.check_output(export, cwd=CHECKOUT),
        "page": gateway.get("/live.json")[1].encode(),
        "files": b"".join(path.read_bytes() for path in gateway.state_dir.glob("journal.db*")),
        "events": b"".join(message.payload for message in subscriber.messages),
    }
    for place, content in places.items():
        assert b'"patron"' in content, place
        for secret in (PATRON_ID, PATRON_ID.encode().hex().upper()):
            assert secret.encode() not in content, place
            assert secret not in gateway.output


def test_what_was_stored_with_patron_ids_is_withheld_without(gateway, readers, subscriber):
    keys = LIBRARY | {"patron_ids": True, "commands": ["read_blocks"], "read_blocks": 9}
    desk = readers.add("desk", "host", settings=keys)
    card = iso15693(1, books.danish(PATRON_ID, usage=books.PATRON))
    book = iso15693(2, books.danish("4711"))
    desk.place(card)
    desk.place(book)
    gateway.start()
    events = subscriber.wait_for_events("desk", count=4)

    def blocks(tag, id_):
        return ask(subscriber, "desk", "read_blocks", id=id_, tag=tag.hex, first_block=1)["result"]

    assert blocks(card, "card")["data"] == card.memory[4:8].hex().upper()
    assert ask_history(subscriber, "desk")["events"][:4] == events

    gateway.config["readers"]["desk"]["patron_ids"] = False
    gateway.reload()
    withheld = {"block_size": 4, "withheld": True}
    first = blocks(book, "book")
    assert (blocks(card, "card"), first["data"]) == (withheld, book.memory[4:8].hex().upper())
    shown = run(gateway, f"tag read-blocks desk --tag {card.hex} --count 9")
    assert ("data" in shown.stdout, "patron_ids" in shown.stderr) == (False, True)
    history = ask_history(subscriber, "desk")["events"][:4]
    for old, new in zip(events, history, strict=True):
        assert (new["id"], new["seq"], new["tag"]) == (old["id"], old["seq"], old["tag"])
        if old["tag"]["id"] == book.hex:
            assert new == old
        else:
            assert ("data" in new, "item_id" in new["library"]) == (False, False)

    assert gateway.stop() == 0
    book.memory[4:8] = b"else"
    gateway.start()
    gateway.wait_until_ready()
    assert (blocks(card, "card"), blocks(book, "book")) == (withheld, first)
