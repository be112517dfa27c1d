"""Captures of simulated readers under their adapters, in the test's own event loop."""

from contextlib import asynccontextmanager
from dataclasses import dataclass

from adapters.links.pool import Links
from adapters.registry import MODELS
from gateway.capture import explanation, listing
from gateway.capture.capture import Capture
from gateway.settings.tables import reader_table
from tests.adapters.recording import RecordingSink, running


def settings_of(table):
    return reader_table(MODELS[table["model"]].settings)(**table)


@dataclass
class Explanation:
    explained: list
    text: str
    warnings: list

    @property
    def entries(self):
        return [each.entry for each in self.explained]

    @property
    def titles(self):
        return [entry.title for entry in self.entries]

    @property
    def problems(self):
        return [entry.problem for entry in self.entries if entry.problem]

    @property
    def events(self):
        return [event for each in self.explained for event in each.events]

    @property
    def reads(self):
        return [event for event in self.events if event["type"] == "read"]

    @property
    def tag_ids(self):
        return [read["tag"]["id"] for read in self.reads]


def explain(text, **given):
    contents = explanation.read(text if isinstance(text, bytes) else text.encode())
    settings = explanation.settings_for(contents, given)
    explained = list(explanation.explain(contents, settings))
    lines = listing.listing(contents, settings, explained, everything=False)
    return Explanation(explained, "\n".join(lines), contents.warnings)


def streams(text):
    """The bytes that a capture shows as sent, and as received. Those left out are zeros."""
    chunks = explanation.read(text.encode()).chunks
    return [b"".join(each.data for each in chunks if each.sent is way) for way in (True, False)]


class Watched:
    """A reader under its adapter, of which captures can be taken."""

    def __init__(self, table):
        self.table = table
        self.links = Links()
        self.sink = RecordingSink()

    def start(self, **options):
        capture = Capture("gate", settings_of(self.table), [], self.links, **options)
        capture.start(self.sink.checkpoint)
        return capture

    @asynccontextmanager
    async def running(self):
        async with running(self.sink, links=self.links, **self.table):
            yield self

    async def give(self, name, **arguments):
        model = MODELS[self.table["model"]]
        command = model.command(name)
        return await self.sink.mailbox.run(model.commands[command], command.arguments(**arguments))


def finish(capture):
    capture.stop()
    return capture.take()
