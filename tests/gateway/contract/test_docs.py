"""The tables that a backend's author looks things up in say what the code does."""

import re
import sqlite3
from contextlib import closing
from typing import get_args

import pytest

from gateway import events, history
from gateway.cli.collect import collect
from gateway.cli.schema import DOCUMENTS
from gateway.collect.progress import Cause
from gateway.collect.sqlite import SqliteStore
from gateway.contract import published
from gateway.contract.asyncapi import asyncapi
from gateway.decode.item import USAGES, Library
from gateway.metrics import LOSS_CAUSES
from gateway.mqtt.status import GatewayStatus
from gateway.readers.filters import Reason
from gateway.readers.status import ReaderStatus
from tests.support.gateway import CHECKOUT

MQTT, HISTORY, COLLECT, PRESENCE = (
    (CHECKOUT / "docs" / "reference" / f"{name}.md").read_text()
    for name in ("mqtt", "history", "collect", "presence")
)
DECODING, BACKEND = (
    (CHECKOUT / "docs" / "how-to" / f"{name}.md").read_text()
    for name in ("decode-tags", "write-a-backend")
)


def rows(page, behind):
    """Of the first table from that text on: the words in backticks, for each row and cell."""
    table = re.search(r"(?m)^\|---.*\n((?:\|.*\n)+)", page[page.index(behind) :])[1]
    return [
        [re.findall("`(.+?)`", cell) for cell in line.split("|")[1:-1]]
        for line in table.splitlines()
    ]


def column(page, behind, number=0):
    return {name for row in rows(page, behind) for name in row[number]}


def fields(struct):
    return set(struct.__struct_encode_fields__)


@pytest.mark.parametrize(
    ("page", "behind", "names"),
    [
        (
            MQTT,
            "## Events",
            {*fields(published.Numbering), "time", "received", "clock_synced", "time_uncertain"},
        ),
        (MQTT, "| Type |", published.event_types()),
        (MQTT, "## Causes of loss", LOSS_CAUSES),
        (MQTT, "## Status", fields(GatewayStatus)),
        (HISTORY, "| Request |", fields(history.Request)),
        (HISTORY, "| `result` |", fields(history.Result)),
        (HISTORY, "| `error.code` |", get_args(history.Code)),
        (COLLECT, "## Options", [each.opts[0] for each in collect.params]),
        (COLLECT, "## Gone for good", get_args(Cause)),
        (DECODING, "## Library fields", fields(Library)),
    ],
    ids=lambda value: value.partition("\n")[0].strip("#|` ") if isinstance(value, str) else "",
)
def test_a_table_lists_what_the_code_has_and_no_more(page, behind, names):
    assert column(page, behind) == set(names)


def test_the_topics_are_those_of_the_asyncapi_document():
    listed = set()
    for first, *others in (row[0] for row in rows(MQTT, "| Topic |")):
        listed |= {first, *(each.replace("…", first.rpartition("/")[0]) for each in others)}
    addresses = [each["address"] for each in asyncapi()["channels"].values()]
    general = [re.sub("/event/.+", "/event/{type}", each) for each in addresses]
    names = ("gateway", "reader", "client", "type", "levels")
    levels = {"prefix": "rfid"} | {n: f"<{n}>" for n in names}
    assert listed == {each.format_map(levels) for each in general}


@pytest.mark.parametrize("kind", events.TYPES)
def test_each_type_of_event_has_its_fields(kind):
    [listed] = [row[2] for row in rows(MQTT, "| Type |") if kind.__struct_config__.tag in row[0]]
    assert fields(kind) - fields(events.Event) <= set(listed)


def test_the_fields_that_no_table_has_are_named():
    names = fields(events.Event) | fields(ReaderStatus)
    assert [name for name in names if not re.search(f'[`"]{name}[`"]', MQTT)] == []


def test_the_collectors_tables_have_these_columns(tmp_path):
    with closing(SqliteStore(tmp_path / "events.db")) as store:
        store.open()
    with closing(sqlite3.connect(tmp_path / "events.db")) as sql:
        tables = sql.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        columns = {
            name: [each[1] for each in sql.execute(f"PRAGMA table_info({name})")]
            for (name,) in tables
        }
    assert {row[0][0]: row[1] for row in rows(COLLECT, "## Tables")} == columns


def test_the_filters_have_their_reasons():
    assert column(PRESENCE, "## Filters", 2) == set(get_args(Reason))


def test_each_type_of_usage_has_its_code():
    assert [name for code, name in USAGES.items() if f"`{name}` {code}" not in DECODING] == []


def test_each_schema_is_named():
    assert [name for name in DOCUMENTS if f"`{name}`" not in BACKEND] == []
