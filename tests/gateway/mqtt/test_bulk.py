"""The bytes that we write and read in paho's place."""

import socket

from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from gateway.mqtt.bulk import BulkClient

V5, V311 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311


def on_socket(kind, protocol, end):
    client = kind(CallbackAPIVersion.VERSION2, protocol=protocol)
    client._sock = end
    end.setblocking(False)
    return client


@given(
    st.sampled_from([V5, V311]), st.booleans(), st.sampled_from([0, 118, 119, 120, 16_380, 40_000])
)
def test_a_message_has_the_bytes_that_paho_gives_it(protocol, retain, size):
    written = []
    for kind in (Client, BulkClient):
        ours, theirs = socket.socketpair()
        with ours, theirs:
            client = on_socket(kind, protocol, ours)
            for topic in ("a/ü", "b"):
                if kind is Client:
                    client.publish(topic, bytes(size), 1, retain)
                else:
                    client.queue(topic, bytes(size), retain=retain)
                client.subscribe("c")
            client.loop_write()
            written.append(theirs.recv(1 << 20))
    assert written[0] == written[1]


# With the reason code that each has; a message, whose payload looks like a PUBACK, has none.
PACKETS = [
    (b"\x40\x02\x01\x07", 0),
    (b"\x40\x03\x01\x07\x95", 0x95),
    (b"\x40\x08\x01\x07\x10\x04\x1f\x00\x01x", 0x10),
    (b"\x30\x08\x00\x01t\x00\x40\x02\x01\x07", None),
]


@given(st.lists(st.sampled_from(PACKETS), max_size=8), st.integers(1, 20))
def test_acknowledgements_and_messages_are_read_however_they_are_cut(packets, step):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        client, seen = on_socket(BulkClient, V5, ours), []
        client.on_puback = lambda mid, code: seen.append(code if mid == 0x107 else mid)
        client.on_message = lambda *_: seen.append(None)
        data = b"".join(packet for packet, _ in packets)
        for at in range(0, len(data), step):
            theirs.sendall(data[at : at + step])
            client.read()
    assert seen == [code for _, code in packets]
