"""A bare paho script that stores nothing: bare.py READER_PORT BROKER_PORT, both on loopback.

It has one thread, and the reader answers a clear while the script publishes.
"""

import json
import secrets
import socket
import struct
import sys
import time
from binascii import crc_hqx
from datetime import UTC, datetime

from paho.mqtt.client import CallbackAPIVersion, Client

HOST = "127.0.0.1"
TOPIC = "rfid/pi/gate0/event/read"
WINDOW = 256
POLL_S = 0.02
MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
RECORD = struct.Struct(">5x8s5xBB4x")  # Id, antenna and RSSI.


def crc(data):
    return crc_hqx(data.translate(MIRRORED), 0xFFFF).to_bytes(2).translate(MIRRORED)


def request(body):
    frame = b"\x02" + (len(body) + 6).to_bytes(2) + b"\xff" + body
    return frame + crc(frame)


READ, CLEAR = request(b"\x22\x00\xff"), request(b"\x32")


def reply(stream):
    head = stream.read(3)
    frame = head + stream.read(int.from_bytes(head[1:]) - 3)
    if crc(frame[:-2]) != frame[-2:]:
        sys.exit("bad checksum")
    return frame[10:-2]


def main(reader_port, broker_port):
    published = acknowledged = 0

    def on_publish(*_):
        nonlocal acknowledged
        acknowledged += 1

    client = Client(CallbackAPIVersion.VERSION2)
    client.max_inflight_messages = 0
    client.on_publish = on_publish
    client.connect(HOST, broker_port)
    while not client.is_connected():
        client.loop()
    print("Connected to broker", flush=True)

    reader = socket.create_connection((HOST, reader_port))
    reader.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    replies = reader.makefile("rb")
    stream, encode = secrets.token_hex(6), json.JSONEncoder(separators=(",", ":")).encode
    reader.sendall(READ)
    while True:
        records = reply(replies)
        if not records:
            client.loop(0)
            time.sleep(POLL_S)
            reader.sendall(READ)
            continue
        reader.sendall(CLEAR)
        now = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        for tag_id, antenna, rssi in RECORD.iter_unpack(records):
            published += 1
            event = {
                "id": f"{stream}-gate0-{published}",
                "stream": stream,
                "seq": published,
                "type": "read",
                "time": now,
                "received": now,
                "gateway": "pi",
                "reader": "gate0",
                "tag": {"id": tag_id.hex().upper(), "protocol": "iso15693"},
                "antennas": [{"port": antenna, "rssi": rssi}],
            }
            client.publish(TOPIC, encode(event), qos=1)
        reply(replies)
        reader.sendall(READ)
        while published - acknowledged > WINDOW:
            client.loop()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
