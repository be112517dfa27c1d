"""Simulated readers, each entered in a gateway's configuration, and the tags that pass them."""

import itertools
import threading
from dataclasses import replace

from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.tags import iso15693
from adapters.simulators.wire import PtyWire, TcpWire
from tests.support.ports import HOST, free_port
from tests.support.waiting import wait_until

MODES = ("buffered", "notification")

_serials = itertools.count(1)


def pass_tags(reader, count=1, *, block_size=4, **record):
    """Makes records of tags that no reader has seen yet, all at once. Returns their ids."""
    tags = [replace(iso15693(next(_serials)), block_size=block_size) for _ in range(count)]
    reader.fill(tags, **record)
    return [tag.hex for tag in tags]


def hasten_repeat(reader):
    """Once its gateway has ended, spares a notifying reader the 5 s until it sends again."""
    if reader.mode == "notification":
        # An acknowledgement that is still on its way must not meet the repeat.
        wait_until(lambda: not reader.links, "the reader to lose its connection")
        reader.buffer.awaiting_clear = False


class Readers:
    """`wires` has the command port of each reader, by name."""

    def __init__(self, gateway, background):
        self.listen_port = free_port()  # Shared by all that notify.
        self.wires = {}
        self._gateway = gateway
        self._background = background

    def add(self, name, mode="buffered", *, serial=False, settings=None, model=Lr1002, **options):
        """Starts a reader. `options` are the simulator's, and `settings` the gateway's keys.

        A notifying reader gets no `port` unless `settings` has `"port": True`.
        """
        table = {"model": "feig-lr1002", "mode": mode, "port": True}
        if mode == "notification":
            source = f"127.0.0.{len(self.wires) + 2}"
            options = {"destination": (HOST, self.listen_port), "source": source} | options
            table |= {"port": None, "listen": f"{HOST}:{self.listen_port}", "source": source}
        reader = model(mode, **options)
        self.attach(name, reader, table | (settings or {}), serial=serial)
        return reader

    def attach(self, name, reader, table, *, serial=False):
        """Starts any simulated reader. `"port": True` in `table` becomes its address."""
        if serial:
            wire = PtyWire(reader, path=self._gateway.folder / f"tty-{name}")
            table = table | {"parity": "none"}  # A pseudo-terminal has none.
        else:
            wire = TcpWire(reader, port=free_port())
        self.wires[name] = wire
        self._background.add(wire)
        if table.get("port") is True:
            table = table | {"port": wire.url}
        self._gateway.configure(readers={name: table})

    def unplug(self, name):
        """The reader keeps its records."""
        self._background.run(self.wires[name].stop())

    def plug_in(self, name):
        self._background.run(self.wires[name].start())


class Traffic:
    """While entered, a few tags pass the reader every `every_s`. `tag_ids` lists them."""

    def __init__(self, reader, *, every_s=0.02, burst=2):
        self.tag_ids = []
        self._reader = reader
        self._every_s = every_s
        self._burst = burst
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    def _run(self):
        while not self._done.wait(self._every_s):
            if len(self._reader.buffer) + self._burst <= self._reader.buffer.size:
                self.tag_ids += pass_tags(self._reader, self._burst)
