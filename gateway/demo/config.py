"""The configuration with which a gateway finds simulated readers."""

import json

from adapters.simulators.declaration import Setup
from adapters.simulators.wire import PtyWire, Wire
from gateway.demo.simulators import simulator_of


def reader_table(name: str, model: str, setup: Setup, wire: Wire) -> str:
    """One `[readers.x]` table."""
    keys: dict[str, str | None] = {"model": model, "mode": setup.mode}
    if setup.destination:
        keys |= {"listen": "{}:{}".format(*setup.destination), "source": setup.source}
    keys["port"] = wire.url
    if isinstance(wire, PtyWire):
        keys["parity"] = "none"  # A pseudo-terminal has none, and refuses to pretend.
    keys |= simulator_of(model).keys(setup)
    lines = [f"{key} = {toml_string(value)}" for key, value in keys.items() if value]
    return "\n".join([f"[readers.{name}]", *lines])


def toml_string(value: object) -> str:
    return json.dumps(str(value), ensure_ascii=False)
