"""Retained messages: the latest of each topic, sent when it changes and on every connection."""

import time
from collections.abc import Iterator
from functools import partial

from gateway.mqtt.acks import HUNG_UP, Ack
from gateway.mqtt.connection import Connection
from gateway.mqtt.refusals import Refusal


class Retained:
    def __init__(self) -> None:
        self._payloads: dict[str, bytes] = {}
        self._unsent: dict[str, None] = {}
        self._refusals: dict[str, Refusal] = {}

    @property
    def problems(self) -> Iterator[str]:
        return (each.trouble.text for each in self._refusals.values() if each.trouble.text)

    def set(self, topic: str, payload: bytes) -> None:
        if self._payloads.get(topic) != payload:
            self._payloads[topic] = payload
            self._unsent[topic] = None

    def __len__(self) -> int:
        return len(self._payloads)

    @property
    def waiting(self) -> bool:
        return bool(self._unsent.keys() - self._refusals.keys())

    def sent(self, topic: str) -> bool:
        return topic not in self._unsent

    def repeat(self, topic: str) -> None:
        self._unsent[topic] = None

    def restart(self) -> None:
        self._unsent = dict.fromkeys(self._payloads)

    def send(self, connection: Connection) -> None:
        for topic in list(self._unsent):
            if not connection.room:
                return
            if topic in self._refusals and time.monotonic() < self._refusals[topic].until:
                continue
            del self._unsent[topic]
            if connection.fits(topic, payload := self._payloads[topic]):
                connection.publish(topic, payload, partial(self._on_ack, topic), retain=True)

    def _on_ack(self, topic: str, ack: Ack) -> None:
        if ack is HUNG_UP:
            return
        if ack.is_failure:
            self._refusals.setdefault(topic, Refusal(topic)).refused(str(ack))
            self._unsent[topic] = None
        elif refusal := self._refusals.pop(topic, None):
            refusal.accepted()
