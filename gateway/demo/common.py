"""What `demo` and `simulate` share: a reader's configuration table, and how they are stopped."""

import asyncio
import json
import signal

from adapters.simulators.models import MODELS, Setup
from adapters.simulators.wire import PtyWire, Wire


def reader_table(name: str, model: str, setup: Setup, wire: Wire) -> str:
    """The `[readers.x]` table with which a gateway finds a simulated reader."""
    keys: dict[str, str | None] = {"model": model, "mode": setup.mode}
    if setup.destination:
        keys |= {"listen": "{}:{}".format(*setup.destination), "source": setup.source}
    keys["port"] = wire.url
    if isinstance(wire, PtyWire):
        keys["parity"] = "none"  # A pseudo-terminal has none, and refuses to pretend.
    keys |= MODELS[model].keys(setup)
    lines = [f"{key} = {toml_string(value)}" for key, value in keys.items() if value]
    return "\n".join([f"[readers.{name}]", *lines])


def toml_string(value: object) -> str:
    return json.dumps(str(value), ensure_ascii=False)


def stop_on_signals() -> asyncio.Event:
    """An event that Ctrl-C, SIGTERM and a closed terminal set."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop
