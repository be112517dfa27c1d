"""What Home Assistant's MQTT discovery is told about each reader. No I/O."""

from dataclasses import dataclass

import msgspec

from gateway import __version__
from gateway.mqtt.topics import Topics

_ORIGIN = "rfid-gateway"
_COMPONENTS = ("tag", "binary_sensor")
# By device class: when the sensor is on, given the reader's status.
_SENSORS = {"connectivity": "value_json.online", "problem": "value_json.problems"}
# A reader that is not ready stays available: its Problem sensor is on, and must be seen.
_ATTRIBUTES = (
    "{{ {'problems': value_json.problems, "
    "'ready': value_json.online and value_json.get('ready', true)} | tojson }}"
)


class _Device(msgspec.Struct):
    identifiers: list[str]


class _Config(msgspec.Struct):
    device: _Device


@dataclass(frozen=True)
class Discovery:
    """The gateway's id is the node id, so that one ACL pattern serves every gateway."""

    prefix: str
    topics: Topics

    @property
    def filters(self) -> list[str]:
        return [self._topic(component, "+") for component in _COMPONENTS]

    def configs(self, reader: str, model: str) -> dict[str, bytes]:
        """By topic."""
        common = {
            "device": {
                "identifiers": [self._identifier(reader)],
                "name": f"{self.topics.gateway} {reader}",
                "model": model,
            },
            "origin": {"name": _ORIGIN, "sw_version": __version__},
        }
        configs = {self._topic("tag", reader): self._scanner(reader)}
        for kind in _SENSORS:
            configs[self._topic("binary_sensor", f"{reader}_{kind}")] = self._sensor(reader, kind)
        return {topic: msgspec.json.encode(keys | common) for topic, keys in configs.items()}

    def is_ours(self, payload: bytes) -> bool:
        """Another program on this host may have the same node id."""
        try:
            identifiers = msgspec.json.decode(payload, type=_Config).device.identifiers
        except (ValueError, RecursionError, msgspec.DecodeError):
            return False
        return any(each.startswith(self._identifier("")) for each in identifiers)

    def _scanner(self, reader: str) -> dict[str, object]:
        return {"topic": self.topics.scan(reader), "qos": 0}

    def _sensor(self, reader: str, kind: str) -> dict[str, object]:
        status = self.topics.reader_status(reader)
        keys: dict[str, object] = {
            "unique_id": f"{self._identifier(reader)}:{kind}",
            "device_class": kind,
            "entity_category": "diagnostic",
            "state_topic": status,
            "value_template": f"{{{{ 'ON' if {_SENSORS[kind]} else 'OFF' }}}}",
            # After a crash the reader's retained status still says that it is online.
            "availability_topic": self.topics.status,
            "availability_template": "{{ 'online' if value_json.online else 'offline' }}",
        }
        if kind == "problem":
            keys["json_attributes_topic"] = status
            keys["json_attributes_template"] = _ATTRIBUTES
        return keys

    def _identifier(self, reader: str) -> str:
        return f"{_ORIGIN}:{self.topics.gateway}:{reader}"

    def _topic(self, component: str, object_id: str) -> str:
        return f"{self.prefix}/{component}/{self.topics.gateway}/{object_id}/config"
