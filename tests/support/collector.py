"""`rfid-gateway collect` as a process, and its database as a user's query sees it."""

import os
import sqlite3
import sys
from contextlib import closing

import psycopg

from tests.support.gateway import CHECKOUT
from tests.support.process import Process
from tests.support.waiting import TIMEOUT_S


class Collector(Process):
    """`into` is a path or a PostgreSQL URL. The attributes may be changed before any `start`."""

    def __init__(self, broker_url, into, *options):
        super().__init__("collect")
        self.into = str(into)
        self.command = [sys.executable, "-m", "gateway"]
        self.options = ["--broker", broker_url, *options]
        self.environment = {"PYTHONPATH": str(CHECKOUT)}

    def start(self, *, wait=True):
        """With `wait`, returns once it is connected."""
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("RFID_")}
        before = self.output.count("connected to")
        command = [*self.command, "collect", "--into", self.into, *self.options]
        self.spawn(command, env=inherited | self.environment)
        if wait:
            self.wait_until(lambda: self.output.count("connected to") > before, "its connection")
        return self

    def query(self, sql):
        if "://" in self.into:
            with psycopg.connect(self.into) as database:
                return database.execute(sql).fetchall()
        with closing(sqlite3.connect(self.into, timeout=TIMEOUT_S)) as database:
            return database.execute(sql).fetchall()

    def tag_ids(self):
        return sorted(tag for (tag,) in self.query("SELECT tag_id FROM events WHERE type = 'read'"))

    def gaps(self):
        return self.query("SELECT reader, first_seq, last_seq FROM gaps ORDER BY 1, 2")

    def wait_for_tags(self, tag_ids):
        """Asserts that it has these reads, each once, and no other."""

        def missing():
            return sorted(set(tag_ids) - set(self.tag_ids()))

        self.wait_until(
            lambda: not missing(),
            lambda: f"{len(missing())} of {len(tag_ids)} reads, such as {missing()[:3]}",
        )
        assert self.tag_ids() == sorted(tag_ids)

    def wait_for_log(self, words):
        self.wait_until(lambda: words in self.output, f"{words!r} in the log")
