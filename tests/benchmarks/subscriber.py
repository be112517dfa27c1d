"""A QoS 1 subscriber that reads and acknowledges in bulk, and checks each event.

mosquitto_sub makes several system calls a message, which on two cores slows what is measured.
"""

import socket
import threading
import time

import msgspec

from tests.support.ports import HOST

# MQTT 5, clean start, no keepalive, Receive Maximum 1,000, and a client id of the broker's choice.
CONNECT = b"\x10\x10\x00\x04MQTT\x05\x02\x00\x00\x03\x21\x03\xe8\x00\x00"
SUBSCRIBE = b"\x82\x2b\x00\x01\x00\x00\x13rfid/+/+/event/read\x01\x00\x0frfid/+/+/events\x01"
PUBLISH_QOS_1, SUBACK, PUBACK = 0x32, 0x90, b"\x40\x02"
GATHER_S = 0.002


class _Tag(msgspec.Struct, gc=False):
    id: str


class _Read(msgspec.Struct, gc=False):
    reader: str
    seq: int
    tag: _Tag


_decode = msgspec.json.Decoder(_Read | list[_Read]).decode


def _number(data, at):
    """A variable byte integer (MQTT 5, 1.5.5) and its end, which is past `data` if it is cut."""
    value = shift = 0
    while at < len(data):
        value |= (data[at] & 0x7F) << shift
        if data[at] < 0x80:
            return value, at + 1
        at, shift = at + 1, shift + 7
    return 0, at + 1


class Subscriber:
    """`arrived_at` is by a tag's number. Unless `prompt`, it may be `GATHER_S` late."""

    def __init__(self, port, *, prompt):
        self.arrived_at = {}
        self.subscribed = False
        self._port = port
        self._prompt = prompt
        self._last = {}
        self._failure = None
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._link = socket.create_connection((HOST, self._port))
        self._link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._link.sendall(CONNECT + SUBSCRIBE)
        self._thread.start()
        return self

    def __exit__(self, *_):
        with self._link:
            if self._thread.is_alive():
                self._link.shutdown(socket.SHUT_RDWR)
            self._thread.join()

    def has(self, count):
        """Whether so many reads have come. Raises what was wrong with any event."""
        if self._failure:
            raise self._failure
        return len(self.arrived_at) >= count

    def missing(self, count):
        return sum(serial not in self.arrived_at for serial in range(count))

    def _run(self):
        pending = b""
        try:
            while data := self._link.recv(1 << 20):
                pending = self._take(pending + data, time.monotonic())
                if not self._prompt:
                    time.sleep(GATHER_S)
            raise ConnectionError("the broker hung up on the subscriber")
        except Exception as error:  # noqa: BLE001 - `has` raises it in the main thread.
            self._failure = error

    def _take(self, data, now):
        """Returns the start of an unfinished packet."""
        at, answers = 0, []
        while True:
            size, body = _number(data, at + 1)
            if body + size > len(data):
                break
            if data[at] == PUBLISH_QOS_1:
                packet_id = body + 2 + int.from_bytes(data[body : body + 2])
                answers.append(PUBACK + data[packet_id : packet_id + 2])
                payload = sum(_number(data, packet_id + 2))
                events = _decode(data[payload : body + size])
                for event in events if isinstance(events, list) else [events]:
                    self._check(event, now)
            elif data[at] == SUBACK:
                self.subscribed = True
            at = body + size
        self._link.sendall(b"".join(answers))
        return data[at:]

    def _check(self, event, now):
        serial, seq = int(event.tag.id[6:], 16), event.seq
        last_serial, last_seq = self._last.get(event.reader, (-1, 0))
        assert serial > last_serial, f"a read came twice or out of order: {event}"
        assert seq > last_seq, f"seq did not rise: {event}"
        self.arrived_at[serial], self._last[event.reader] = now, (serial, seq)
