"""A backend: it keeps every message as it came, and misses none while it is reconnecting.

In the end it holds them all to the schemas, except for those that a test has published itself.
"""

import json
import uuid
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import msgspec
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from tests.support.broker import BACKEND
from tests.support.contract import check_contract
from tests.support.ports import HOST
from tests.support.waiting import TIMEOUT_S, wait_until


@dataclass(frozen=True)
class Message:
    topic: str
    payload: bytes
    qos: int
    retained: bool
    correlation: bytes | None = None

    @cached_property
    def json(self):
        return json.loads(self.payload)

    @cached_property
    def parts(self):
        if not self.topic.endswith("/events"):
            return [self]
        events = msgspec.json.decode(self.payload, type=list[msgspec.Raw])
        return [replace(self, payload=bytes(event)) for event in events]


class Subscriber:
    """Is subscribed once entered. `reader=None` or `type=None` means any."""

    _published: ClassVar = set()  # By any subscriber: port, topic and payload.

    def __init__(self, port, topic="#", qos=1, *, mqtt5=False):
        """With `mqtt5` it has properties, no lasting session, and does not hear itself."""
        self.messages = []
        self._port = port
        self._topic = topic
        self._options = {"options": SubscribeOptions(qos, noLocal=True)} if mqtt5 else {"qos": qos}
        self._subscribed = False
        name = f"backend-{uuid.uuid4().hex[:8]}"
        options = {"protocol": MQTTProtocolVersion.MQTTv5} if mqtt5 else {"clean_session": False}
        self._client = client = Client(CallbackAPIVersion.VERSION2, name, **options)
        client.username_pw_set(*BACKEND)
        client.reconnect_delay_set(0.05, 0.2)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message

    def __enter__(self):
        self._client.connect(HOST, self._port)
        self._client.loop_start()
        wait_until(lambda: self._subscribed, "the subscription")
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
        check_contract(
            m for m in self.messages if (self._port, m.topic, m.payload) not in self._published
        )

    def _on_connect(self, client, _data, flags, _reason, _properties):
        if not flags.session_present:
            client.subscribe(self._topic, **self._options)

    def _on_subscribe(self, *_):
        self._subscribed = True

    def _on_message(self, _client, _data, message):
        correlation = getattr(message.properties, "CorrelationData", None)
        self.messages.append(
            Message(message.topic, message.payload, message.qos, message.retain, correlation)
        )

    def publish(self, topic, payload, *, retain=False, **properties):
        """`payload` is bytes, or else is sent as JSON."""
        data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        self._published.add((self._port, topic, data))
        packed = Properties(PacketTypes.PUBLISH) if properties else None
        for name, value in properties.items():
            setattr(packed, name, value)
        self._client.publish(topic, data, 1, retain, packed).wait_for_publish(TIMEOUT_S)

    def event_messages(self, reader=None):
        """With MQTT's repeats. A batch counts as a message for each of its events."""
        part = f"/{reader}/event" if reader else "/event"
        return [each for m in self.messages[:] if part in m.topic for each in m.parts]

    def batches(self, reader):
        return [m for m in self.messages[:] if m.topic.endswith(f"/{reader}/events")]

    def events(self, reader=None, type=None):
        """In order of first arrival, each id once, as a backend would keep them."""
        by_id = {message.json["id"]: message.json for message in self.event_messages(reader)}
        return [event for event in by_id.values() if type in (None, event["type"])]

    def tag_ids(self, reader=None):
        return [event["tag"]["id"] for event in self.events(reader, "read")]

    def statuses(self, reader=None):
        """Those of a reader, or else of the gateway, oldest first."""
        levels = [reader, "status"] if reader else ["status"]
        return [m.json for m in self.messages[:] if m.payload and m.topic.split("/")[2:] == levels]

    def wait_for_events(self, reader=None, type=None, count=1, **fields):
        """The events that have these fields, once there are `count` or more."""

        def enough():
            found = [event for event in self.events(reader, type) if _has(event, fields)]
            return found if len(found) >= count else None

        return wait_until(enough, f"{count} {type or 'event'} of {reader or 'any reader'} {fields}")

    def wait_for_tags(self, tag_ids, reader=None, timeout_s=TIMEOUT_S):
        def missing():
            return sorted(set(tag_ids) - set(self.tag_ids(reader)))

        wait_until(
            lambda: not missing(),
            lambda: f"{len(missing())} of {len(tag_ids)} reads, such as {missing()[:3]}",
            timeout_s,
        )

    def wait_for_problem(self, words):
        """Of the gateway's own."""
        self.wait_for_status(where=lambda status: words in " ".join(status["problems"]))

    def wait_for_status(self, reader=None, where=lambda _status: True, **fields):
        """The latest status, once it has these fields and satisfies `where`."""

        def latest():
            return self.statuses(reader)[-1:]

        return wait_until(
            lambda: next((s for s in latest() if _has(s, fields) and where(s)), None),
            lambda: f"a status of {reader or 'the gateway'} {fields}; the latest is {latest()}",
        )


def _has(document, fields):
    return all(document.get(key) == value for key, value in fields.items())
