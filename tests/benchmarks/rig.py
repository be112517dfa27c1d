"""What one measurement needs: readers, Mosquitto, a subscriber and a contender between them."""

import json
import os
import re
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from tests.benchmarks.readers import Readers
from tests.benchmarks.subscriber import Subscriber
from tests.support.broker import Broker
from tests.support.collector import Collector
from tests.support.distance import Distance
from tests.support.gateway import CHECKOUT, Gateway
from tests.support.ports import HOST, free_port
from tests.support.process import Process

BASELINES = Path(__file__).parent / "baselines"
INSTALLED = CHECKOUT / ".venv-bench"
PYTHON = INSTALLED / "bin/python"
NODE_RED = INSTALLED / "node/node_modules/node-red"
TIMEOUT_S = 600
ROUND_TRIP_S = 0.08


@dataclass(frozen=True)
class Options:
    folder: Path
    scale: float
    repeats: int
    contenders: tuple[str, ...]
    broker_lines: tuple[str, ...]
    profile: Path | None
    frame_records: int = 50

    def scaled(self, count):
        return max(1, round(count * self.scale))


def cpu_s(process):
    """Of all its threads, from the clock that clock_getcpuclockid(3) names."""
    return time.clock_gettime(~process.pid << 3 | 2)


def peak_mb(process):
    return _figure(process, "status", "VmHWM") * 1024 / 1e6


def written_bytes(process):
    return _figure(process, "io", "write_bytes")


def _figure(process, file, name):
    text = Path(f"/proc/{process.pid}/{file}").read_text()
    return int(re.search(rf"^{name}:\s+(\d+)", text, re.MULTILINE)[1])


class Rig(ExitStack):
    def __init__(self, options, *, readers=1, reads_each=0):
        super().__init__()
        self._options = options
        self.readers = Readers(readers, reads_each, options.frame_records)
        self.listen_port = free_port()

    def __enter__(self):
        self.folder = Path(
            self.enter_context(
                tempfile.TemporaryDirectory(prefix="rfid-bench-", dir=self._options.folder)
            )
        )
        self.enter_context(self.readers)
        self.broker = self._own(Broker(self.folder / "broker"))
        self.broker.configure(extra=self._options.broker_lines)
        return self

    def start_broker(self, *, prompt=False):
        self.broker.start()
        self.subscriber = self.enter_context(Subscriber(self.broker.port, prompt=prompt))
        self.broker.wait_until(lambda: self.subscriber.subscribed, "the subscription")

    def wait_for(self, contender, count, timeout_s=TIMEOUT_S):
        contender.wait_until(
            lambda: self.subscriber.has(count),
            lambda: f"{count:,} events; {len(self.subscriber.arrived_at):,} came",
            timeout_s,
        )

    def gateway(self, *, notified=False):
        """Not yet started. The checkout's code runs on the dependencies that users get."""
        gateway = self._own(Gateway(self.folder / "gateway", self.broker.url))
        gateway.command = [PYTHON, "-m", "gateway"]
        if self._options.profile:
            gateway.command[1:1] = ["-m", "cProfile", "-o", self._options.profile]
            self.callback(lambda: gateway.running and gateway.stop())
        for number, port in enumerate(self.readers.ports):
            table = {"mode": "buffered", "port": f"tcp://{HOST}:{port}"}
            if notified:
                listen = f"{HOST}:{self.listen_port}"
                table = {"mode": "notification", "listen": listen, "source": HOST}
            gateway.configure(readers={f"gate{number}": {"model": "feig-lr1002"} | table})
        return gateway

    def start_batches(self):
        return self.start_gateway(mqtt={"batch": True})

    def start_distant_batches(self):
        line = self._own(Distance(self.broker.port, ROUND_TRIP_S)).start()
        return self.start_gateway(mqtt={"batch": True, "url": line.url})

    def start_collector(self):
        collector = self._own(Collector(self.broker.url, self.folder / "events.db"))
        collector.command = [PYTHON, "-m", "gateway"]
        return collector.start()

    def start_gateway(self, /, **tables):
        gateway = self.gateway()
        gateway.configure(**tables)
        gateway.start()
        gateway.wait_until_ready()
        return gateway

    def start_script(self):
        ports = map(str, (self.readers.ports[0], self.broker.port))
        return self._start_baseline("the script", [PYTHON, BASELINES / "bare.py", *ports])

    def start_poller(self):
        poller = self._own(Process("the poller"))
        poller.spawn([PYTHON, BASELINES / "poller.py", *map(str, self.readers.ports)])
        return poller

    def start_flow(self):
        flow = json.loads((BASELINES / "flow.json").read_text())
        for node in flow:
            for key in {"func", "initialize"} & node.keys():
                node[key] = (BASELINES / node[key]).read_text()
        (self.folder / "flow.json").write_text(json.dumps(flow))
        command = ["node", NODE_RED / "red.js", "--no-telemetry", "--userDir", self.folder]
        return self._start_baseline(
            "Node-RED",
            [*command, "--settings", BASELINES / "settings.js", self.folder / "flow.json"],
            READER_PORT=str(self.readers.ports[0]),
            BROKER_PORT=str(self.broker.port),
        )

    def _start_baseline(self, name, command, **environment):
        process = self._own(Process(name))
        process.spawn(command, cwd=self.folder, env=os.environ | environment)
        process.wait_until(lambda: "Connected to broker" in process.output, f"{name} to connect")
        return process

    def _own(self, process):
        @self.push
        def end(failure, *_):
            process.kill()
            if failure and issubclass(failure, Exception):
                say(f"The end of {process.name}'s log:\n{''.join(process.lines[-20:])}")

        return process


def say(text):
    """Progress, apart from the table."""
    print(text, file=sys.stderr, flush=True)
