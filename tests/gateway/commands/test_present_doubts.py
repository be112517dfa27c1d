"""What `present` says where its list may not be whole, for any model's commands."""

import time
from dataclasses import replace
from types import SimpleNamespace

import pytest

from adapters.interface.commands.catalogue import INVENTORY, READ_BLOCKS
from adapters.interface.commands.declaration import Arguments, CommandError
from adapters.interface.errors import NoReplyError
from adapters.registry import MODELS
from adapters.simulators import books
from gateway.commands.present import MAX_UNANSWERED, present
from gateway.control.access import Access
from gateway.decode.library import decode
from gateway.events import Sighting, Tag
from gateway.readers.stays import Stay
from gateway.settings.tables import reader_table

MODEL = MODELS["feig-lr1002"]


class Stays(list):
    depart_after_s = 60


async def listed(monkeypatch, inventory, stays=None, **keys):
    """Of a reader that answers no read of blocks. Without an inventory it cannot be asked."""

    async def take(*_):
        if inventory is None:
            raise CommandError("unsupported", "not in this mode")
        return {"tags": []} | inventory

    async def read(*_):
        raise NoReplyError("the reader did not answer")

    monkeypatch.setitem(
        MODELS, MODEL.name, replace(MODEL, commands={INVENTORY: take, READ_BLOCKS: read})
    )
    settings = reader_table(MODEL.settings)(
        model=MODEL.name, mode="buffered", port="tcp://127.0.0.1:1", **keys
    )
    state = SimpleNamespace(online=True, obstacles=[])
    reader = stays and SimpleNamespace(state=state, sink=SimpleNamespace(presence=Stays(stays)))
    return await present(Access(settings, None, reader), Arguments())


def tags(count):
    return {"tags": [{"id": books.blank(n).hex, "protocol": "iso15693"} for n in range(count)]}


@pytest.mark.parametrize(
    ("inventory", "keys", "words"),
    [
        ({"complete": False}, {}, "broke off"),
        ({"partial": True}, {}, "broke off"),
        ({}, {"security_gate": True}, "armed items only"),
        ({}, {"outside": [1], "inside": [2]}, "only one of the reader's antennas"),
        (tags(MAX_UNANSWERED - 1), {}, "could not be read"),
    ],
)
async def test_a_list_that_may_lack_something_says_why(monkeypatch, inventory, keys, words):
    result = await listed(monkeypatch, inventory, **keys)
    [problem] = result["problems"]
    assert (result["complete"], words in problem) == (False, True)


async def test_a_reader_that_has_fallen_silent_gives_no_list(monkeypatch):
    with pytest.raises(NoReplyError):
        await listed(monkeypatch, tags(MAX_UNANSWERED))


async def test_only_stays_that_were_read_lately_stand_in_and_none_names_a_patron(monkeypatch):
    card, now = decode(books.danish("P-90210", usage=books.PATRON)), time.monotonic()
    stays = [
        Stay(Sighting(Tag(tag_id, "iso15693"), library=card), now - 100, now - age_s, until=until)
        for tag_id, age_s, until in [("01", 0, 0), ("02", 90, 0), ("03", 0, time.time())]
    ]
    [entry] = (await listed(monkeypatch, None, stays))["tags"]
    assert (entry["tag"]["id"], entry["library"].get("item_id")) == ("01", None)


async def test_an_epc_is_decoded_on_request(monkeypatch):
    inventory = {"tags": [{"id": "3034257BF400B7800004CB2F", "protocol": "epc-gen2"}]}
    [entry] = (await listed(monkeypatch, inventory, decode=["epc"]))["tags"]
    assert entry["epc"]["serial"] == "314159"
