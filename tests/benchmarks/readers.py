"""LR1002 readers that cost next to nothing, in a process of their own.

Their records are encoded beforehand, so that a frame is a slice and a checksum. The simulator
answers every other command. Tags are numbered from 0, one reader's after the other's.
"""

import multiprocessing
import selectors
import socket
import time
from contextlib import suppress
from functools import partial

from adapters.simulators.feig import frames, records
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.tags import iso15693
from tests.support.ports import HOST, free_port

READ_BUFFER, CLEAR_BUFFER = 0x22, 0x32
LAYOUT = records.Layout(records.ID | records.TIMER | records.EXTENSION, records.RSSI, 0, 1)
EMPTY = frames.encode(0, READ_BUFFER, frames.Reply(frames.Status.NO_VALID_DATA))
CLEARED = frames.encode(0, CLEAR_BUFFER, frames.Reply())


class Reader:
    def __init__(self, serials, frame_records):
        self.simulator = Lr1002(rssi=True)
        sample = LAYOUT.encode(records.Record(iso15693(0), self.simulator.timer.read(), 1, 70, 0))
        before, _, after = sample.partition(iso15693(0).id)
        self.records = b"".join(before + iso15693(serial).id + after for serial in serials)
        self.record_bytes = len(sample)
        self.serials = serials
        self.frame_records = frame_records
        self.cleared = self.sent = 0
        self.sent_at = {}  # By the number of a frame's first tag.
        self._before = self._count = self._start = 0
        self._rate = None

    def release(self, count, rate, start):
        self._before += self._count
        self._count, self._rate, self._start = count, rate, start

    @property
    def waiting(self):
        due = self._count
        if self._rate:
            due = min(due, max(0, int((time.monotonic() - self._start) * self._rate)))
        return self._before + due - self.cleared

    def frame(self):
        self.sent = min(self.waiting, self.frame_records)
        if not self.sent:
            return EMPTY
        start, size = self.cleared * self.record_bytes, self.sent * self.record_bytes
        data = LAYOUT.header(self.sent) + self.records[start : start + size]
        frame = frames.encode(0, READ_BUFFER, frames.Reply(data=data))
        self.sent_at.setdefault(self.serials[self.cleared], time.monotonic())
        return frame

    def answer(self, request):
        if request.command == READ_BUFFER:
            return self.frame()
        if request.command == CLEAR_BUFFER:
            self.cleared, self.sent = self.cleared + self.sent, 0
            return CLEARED
        reply = self.simulator.handle(request)
        return frames.encode(0, request.command, reply) if reply else b""


class Server:
    """The child process. The parent calls the public methods through `pipe`."""

    def __init__(self, ports, reads_each, frame_records):
        self._selector = selectors.DefaultSelector()
        self._readers = []
        for number, port in enumerate(ports):
            reader = Reader(range(number * reads_each, (number + 1) * reads_each), frame_records)
            listener = socket.create_server((HOST, port))
            self._watch(listener, partial(self._accept, listener, reader))
            self._readers.append(reader)

    @classmethod
    def main(cls, pipe, *arguments):
        server = cls(*arguments)

        def obey():
            name, *arguments = pipe.recv()
            pipe.send(getattr(server, name)(*arguments))

        server._watch(pipe, obey)
        with suppress(EOFError, KeyboardInterrupt):
            while True:
                for key, _ in server._selector.select():
                    key.data()

    def release(self, count, rate=None):
        """Each reader gets `count` reads: at once, or `rate` a second and out of step."""
        now = time.monotonic()
        for number, reader in enumerate(self._readers):
            reader.release(count, rate, now + number / len(self._readers) / (rate or 1))

    def release_at(self, number):
        """That reader alone gets one read."""
        self._readers[number].release(1, None, 0)

    def notify(self, port, count, rate):
        """The first reader dials `port`, and sends one frame a read. Returns the rate kept."""
        reader = self._readers[0]
        with socket.create_connection((HOST, port), timeout=30) as link:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            parser = frames.RequestParser(standard_frames=False)
            start = time.monotonic()
            for number in range(count):
                time.sleep(max(0, start + number / rate - time.monotonic()))
                reader.release(1, None, 0)
                link.sendall(reader.frame())
                while reader.sent:
                    data = link.recv(4096)
                    assert data, "the gateway hung up"
                    for request in parser.feed(data, time.monotonic()):
                        reader.answer(request)
            return count / (time.monotonic() - start)

    def cleared(self):
        return sum(reader.cleared for reader in self._readers)

    def sent_at(self):
        return {serial: at for reader in self._readers for serial, at in reader.sent_at.items()}

    def _watch(self, source, action):
        self._selector.register(source, selectors.EVENT_READ, action)

    def _accept(self, listener, reader):
        link, _ = listener.accept()
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        parser = frames.RequestParser(standard_frames=False)
        self._watch(link, partial(self._hear, link, parser, reader))

    def _hear(self, link, parser, reader):
        with suppress(ConnectionError):
            if data := link.recv(4096):
                for request in parser.feed(data, time.monotonic()):
                    link.sendall(reader.answer(request))
                return
        self._selector.unregister(link)
        link.close()


class Readers:
    """While entered, `ask("release", 100)` calls that method of the `Server`."""

    def __init__(self, count, reads_each, frame_records):
        self.ports = [free_port() for _ in range(count)]
        context = multiprocessing.get_context("spawn")
        self._pipe, self._far_end = context.Pipe()
        self._child = context.Process(
            target=Server.main, args=(self._far_end, self.ports, reads_each, frame_records)
        )

    def __enter__(self):
        self._child.start()
        self._far_end.close()
        self.ask("cleared")
        return self

    def __exit__(self, *_):
        self._child.kill()
        self._child.join()

    @property
    def pid(self):
        return self._child.pid

    def ask(self, *call):
        self._pipe.send(call)
        return self._pipe.recv()
