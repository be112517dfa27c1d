"""Starts the demo's parts in order, passes on what arrives, and takes everything down again."""

import asyncio
import os
import socket
import sys
import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace
from pathlib import Path

import click

from adapters.common.tasks import race, stop
from adapters.simulators.declaration import Setup
from adapters.simulators.link import SimulatedReader
from adapters.simulators.wire import TcpWire
from gateway import logs
from gateway.demo import backend, mqtt
from gateway.demo.config import reader_table, scene_keys, set_up_for, toml_value
from gateway.demo.mqtt import HOST
from gateway.demo.simulators import simulator_of
from gateway.demo.story import Story

# Each is named for its scene. Name, model, mode, and keys that keep its events few and prompt.
READERS: tuple[tuple[str, str, str, dict[str, object]], ...] = (
    ("gate", "feig-lr1002", "buffered", {"antenna_names.1": "main entrance"}),
    ("door", "feig-lr1002", "notification", {"quiet_s": 5, "depart_after_s": 1}),
    ("desk", "feig-cpr", "host", {"presence": False}),
    ("shelf", "scemtec", "host", {"depart_after_s": 0.8}),
)
STOP_TIMEOUT_S = 10

_CONFIGURATION = """\
[gateway]
id = "{gateway}"
state_dir = {state_dir}

[log]
level = "error"  # Its warnings about MQTT 3.1.1 and a reader yet to call are expected here.

[mqtt]
url = "mqtt://{host}:{mqtt_port}"

[http]
listen = "{host}:{http_port}"

{readers}
"""


class DemoError(Exception):
    """The demo cannot go on; the message says why."""


class Demo:
    def __init__(self, stop: asyncio.Event, on_event: Callable[[bytes], None]) -> None:
        self._stop = stop
        self._on_event = on_event
        self._parts = AsyncExitStack()
        self._readers: dict[str, SimulatedReader] = {}

    async def run(self, mqtt_port: int, http_port: int) -> None:
        async with self._parts as parts:
            folder = Path(parts.enter_context(tempfile.TemporaryDirectory(prefix="rfid-demo-")))
            mqtt_port = await self._start_broker(mqtt_port)
            client = mqtt.Client(mqtt_port, self._on_event)
            await parts.enter_async_context(client.connected())
            tables = [await self._start_reader(*reader) for reader in READERS]
            http_port = _free_port(http_port)
            configuration = _CONFIGURATION.format(
                state_dir=toml_value(folder / "state"),
                gateway=mqtt.GATEWAY,
                host=HOST,
                mqtt_port=mqtt_port,
                http_port=http_port,
                readers="\n\n".join(tables),
            )
            database = folder / "events.db"
            _introduce(mqtt_port, http_port, database)
            gateway = await parts.enter_async_context(_gateway(folder, configuration))
            logs.configure("error", "console")
            collecting = backend.collect(f"mqtt://{HOST}:{mqtt_port}", database)
            parts.push_async_callback(stop, asyncio.create_task(collecting))
            await self._watch(gateway, Story(self._readers, client))

    async def _start_broker(self, port: int) -> int:
        port = _free_port(port)
        try:
            await self._parts.enter_async_context(mqtt.broker(port))
        except OSError as error:
            raise DemoError(str(error)) from error
        return port

    async def _start_reader(self, name: str, model: str, mode: str, keys: dict[str, object]) -> str:
        """Returns the reader's configuration table."""
        setup = set_up_for(name, model, Setup(mode))
        if simulator_of(model).needs_destination(mode):
            setup = replace(setup, destination=(HOST, _free_port()), source=HOST)
        reader = self._readers[name] = simulator_of(model).build(setup)
        wire = await self._parts.enter_async_context(TcpWire(reader, host=HOST))
        return reader_table(name, model, setup, wire, scene_keys(name, model, setup) | keys)

    async def _watch(self, gateway: asyncio.subprocess.Process, story: Story) -> None:
        await race(self._stop.wait(), gateway.wait(), story.run())
        if not self._stop.is_set():
            raise DemoError(f"the gateway ended by itself, with status {gateway.returncode}")


def _introduce(mqtt_port: int, http_port: int, database: Path) -> None:
    readers = ", ".join(f"{name} ({model}, {mode})" for name, model, mode, _ in READERS)
    click.echo(
        f"Broker   mqtt://{HOST}:{mqtt_port}  (MQTT 3.1.1; events on {mqtt.EVENTS})\n"
        f"Page     http://{HOST}:{http_port}  (live; also /metrics, /healthz, /readyz)\n"
        f"Desk     http://{HOST}:{http_port}/desk  (the gate's alarms, with sound)\n"
        f"Readers  {readers}, simulated\n"
        f"Backend  rfid-gateway collect, into the table `events` of {database}\n"
        "A made-up library's day. Lines with * say what happens, and the others are events.\n"
        "Ctrl-C stops the demo.\n",
        err=True,
    )


def _free_port(preferred: int = 0) -> int:
    try:
        probe = socket.create_server((HOST, preferred))
    except OSError:
        probe = socket.create_server((HOST, 0))
    with probe:
        return int(probe.getsockname()[1])


@asynccontextmanager
async def _gateway(folder: Path, configuration: str) -> AsyncIterator[asyncio.subprocess.Process]:
    path = folder / "gateway.toml"
    await asyncio.to_thread(path.write_text, configuration, encoding="utf-8")
    # Settings meant for a real gateway would send the demo's reads to a real broker.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith(("RFID_GATEWAY_", "CREDENTIALS_DIRECTORY"))
    }
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "gateway", "run", "--config", path),
        cwd=folder,
        env=environment,
        stdin=asyncio.subprocess.DEVNULL,
        stdout=sys.stderr,
        process_group=0,  # Ctrl-C reaches only the demo, which stops its parts in order.
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            process.terminate()
        try:
            await asyncio.wait_for(process.wait(), STOP_TIMEOUT_S)
        except TimeoutError:
            process.kill()
            await process.wait()
