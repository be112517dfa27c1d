"""A paho client that writes and reads many packets with one system call.

paho spends more on a message than the rest of the gateway does on its event: on keeping it for a
retry that we never want, and on four system calls. It also takes the code with which Mosquitto
refuses a large message for a malformed packet. This reaches into paho, so its version is pinned.
"""

from collections.abc import Callable
from typing import Any

from paho.mqtt.client import PUBLISH, Client
from paho.mqtt.enums import MQTTErrorCode, MQTTProtocolVersion

from gateway.mqtt.properties import variable_integer, with_correlation, without_unused

_RECEIVE_BYTES = 64 << 10
# Packets are joined up to this size. Over a WebSocket each piece becomes one frame.
_JOIN_BYTES = 32 << 10
_QOS_1 = 0x02
_QOS_BITS = 0x06
_PLAIN_PUBACK = b"\x40\x02"


class BulkClient(Client):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # Takes the packet id and the reason code.
        self.on_puback: Callable[[int, int], None] = lambda _mid, _code: None
        self._no_properties = b"\0" * (self.protocol == MQTTProtocolVersion.MQTTv5)
        self._joined = bytearray()
        self._received = b""
        self._taken = 0

    def queue(
        self, topic: str, payload: bytes, *, retain: bool, correlation: bytes | None = None
    ) -> int:
        """Publishes with QoS 1, once. Returns the packet id."""
        name, properties = topic.encode(), self._no_properties
        if correlation is not None and properties:
            properties = with_correlation(correlation)
        size = len(name) + len(payload) + len(properties) + 4
        if len(self._joined) + size > _JOIN_BYTES:
            self._release()
        mid = self._last_mid = self._last_mid % 65_535 + 1
        self._joined += b"%c%b%b%b%b%b%b" % (
            PUBLISH | _QOS_1 | retain,
            variable_integer(size),
            len(name).to_bytes(2),
            name,
            mid.to_bytes(2),
            properties,
            payload,
        )
        return mid

    def want_write(self) -> bool:
        return bool(self._joined) or super().want_write()

    def loop_write(self) -> MQTTErrorCode:
        self._release()
        return super().loop_write()

    def read(self) -> None:
        """Deals with all that one look at the socket brings."""
        self.loop_read()
        while self._sock is not None and (at := self._taken) < len(self._received):
            packet = self._received[at : at + 4]
            between_packets = not self._in_packet["command"]
            if between_packets and len(packet) == 4 and packet.startswith(_PLAIN_PUBACK):
                self._taken += 4
                self.on_puback(packet[2] << 8 | packet[3], 0)
            else:
                self.loop_read()

    def _release(self) -> None:
        if self._joined:
            joined, self._joined = self._joined, bytearray()
            super()._packet_queue(PUBLISH, joined, 0, 1)

    def _packet_queue(self, *arguments: Any, **options: Any) -> MQTTErrorCode:
        self._release()
        return super()._packet_queue(*arguments, **options)

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._taken == len(self._received):
            self._received, self._taken = super()._sock_recv(_RECEIVE_BYTES), 0
        data = self._received[self._taken : self._taken + bufsize]
        self._taken += len(data)
        return data

    def _handle_publish(self) -> MQTTErrorCode:
        if self._protocol == MQTTProtocolVersion.MQTTv5:
            has_id = bool(self._in_packet["command"] & _QOS_BITS)
            self._in_packet["packet"] = without_unused(self._in_packet["packet"], has_id=has_id)
        return super()._handle_publish()

    def _handle_pubackcomp(self, cmd: str) -> MQTTErrorCode:
        packet = self._in_packet["packet"]
        if cmd != "PUBACK" or len(packet) < 2:
            return MQTTErrorCode.MQTT_ERR_PROTOCOL
        self.on_puback(int.from_bytes(packet[:2]), int.from_bytes(packet[2:3]))
        return MQTTErrorCode.MQTT_ERR_SUCCESS
