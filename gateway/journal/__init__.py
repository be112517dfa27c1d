"""The queue on disk between readers and broker. docs/dev/journal-format.md describes its format."""

from gateway.journal.backlog import Backlog
from gateway.journal.errors import JournalError
from gateway.journal.journal import Journal
from gateway.journal.pages import Page, Wanted
from gateway.journal.records import Entry, Stored

__all__ = ["Backlog", "Entry", "Journal", "JournalError", "Page", "Stored", "Wanted"]
