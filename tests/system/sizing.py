"""Figures for docs/dev/fleet.md: what a gateway and an event cost Mosquitto, and the storm."""

import random
import re
import socket
import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from adapters.common.tasks import Backoff
from adapters.simulators.wire import Background
from tests.support.broker import Broker
from tests.support.gateway import Gateway
from tests.support.ports import HOST
from tests.support.proxy import Proxy
from tests.support.readers import Readers, pass_tags
from tests.support.subscriber import Subscriber

EVENTS, CONNECTIONS, FLEET, READERS = 10_000, 900, 10_000, 4


def resident_bytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return 1024 * int(re.search(r"VmRSS:\s*(\d+)", status)[1])


def start_broker(stack, folder):
    broker = Broker(folder)
    broker.start()
    stack.callback(broker.kill)
    return broker


def events(stack, folder):
    """From a real gateway, for a backend that is away."""
    broker = start_broker(stack, folder / "events")
    with Subscriber(broker.port):
        pass
    proxy = stack.enter_context(Proxy(broker.port))
    gateway = Gateway(folder / "gateway", f"mqtt://{HOST}:{proxy.port}")
    stack.callback(gateway.kill)
    gate = Readers(gateway, stack.enter_context(Background())).add("gate", buffer_size=EVENTS)
    gateway.start()
    gateway.wait_until_ready()
    sent, held = proxy.up.received_bytes, resident_bytes(broker)
    pass_tags(gate, EVENTS)
    gateway.wait_for_metric("rfid_delivery_seconds_count", equals=EVENTS)
    print(f"an event in MQTT: {(proxy.up.received_bytes - sent) / EVENTS:.0f} bytes")
    print(f"a queued event in memory: {(resident_bytes(broker) - held) / EVENTS:.0f} bytes")
    broker.stop()
    on_disk = (broker.folder / "mosquitto.db").stat().st_size
    print(f"a queued event on disk: {on_disk / EVENTS:.0f} bytes")


def _text(text):
    return len(text).to_bytes(2) + text.encode()


def _packet(kind, body):
    size = len(body)
    return bytes([kind, size] if size < 128 else [kind, size & 127 | 128, size >> 7]) + body


def greeting(name):
    """In MQTT 3.1.1, what a gateway leaves with a broker: will, subscription and statuses."""
    topic = f"rfid/{name}"
    will = _text(f"{topic}/status") + _text("x" * 34)
    yield _packet(0x10, _text("MQTT") + b"\x04\x2e\0\0" + _text(f"rfid-gateway-{name}") + will)
    yield _packet(0x31, _text(f"{topic}/status") + b"x" * 33)
    for reader in range(READERS):
        yield _packet(0x31, _text(f"{topic}/gate-{reader}/status") + b"x" * 150)
    yield _packet(0x82, b"\0\1" + _text(f"{topic}/+/command") + b"\1")


def connections(stack, folder):
    broker = start_broker(stack, folder / "connections")
    held = resident_bytes(broker)
    for number in range(CONNECTIONS):
        client = stack.enter_context(socket.create_connection((HOST, broker.port)))
        client.sendall(b"".join(greeting(f"pi-{number}")))
        assert client.recv(9, socket.MSG_WAITALL) == b"\x20\2\0\0\x90\3\0\1\1"  # CONNACK, SUBACK
    each = (resident_bytes(broker) - held) / CONNECTIONS
    print(f"a gateway with {READERS} readers in memory: {each:.0f} bytes")


def storm(outage_s):
    """All lose a single broker at once, and it takes every connection when it is back."""
    returns = []
    for _ in range(FLEET):
        backoff, at = Backoff(), 0
        while at <= outage_s:
            at += backoff.next_s()
        returns.append(at - outage_s)
    peak = max(Counter(map(int, returns)).values())
    print(f"away {outage_s} s: {peak} in the busiest second, all back in {max(returns):.1f} s")


if __name__ == "__main__":
    random.seed(1)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        events(stack, Path(folder))
        connections(stack, Path(folder))
    for outage_s in (0, 5, 60, 600):
        storm(outage_s)
