"""The hardware and software that a table of figures belongs to."""

import json
import os
import platform
import re
import subprocess
import tempfile
import time
from statistics import median

from tests.benchmarks.rig import NODE_RED, PYTHON


def _output(*command):
    environment = os.environ | {"PATH": f"{os.environ['PATH']}:/usr/sbin", "LC_ALL": "C"}
    return subprocess.run(command, capture_output=True, text=True, env=environment).stdout.strip()


def file_system(folder):
    return _output("findmnt", "--noheadings", "--output", "FSTYPE", "--target", folder).split()[-1]


def _sync_ms(folder):
    durations_s = []
    with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
        for _ in range(100):
            os.pwrite(file.fileno(), bytes(4096), 0)
            started = time.perf_counter()
            os.fdatasync(file.fileno())
            durations_s.append(time.perf_counter() - started)
    return median(durations_s) * 1000


def describe(options):
    processor = re.search(r"Model name:\s*(.*)", _output("lscpu"))[1]
    memory_gb = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    mosquitto = re.search(r"version (\S+)", _output("mosquitto", "-h"))[1]
    paho = _output(PYTHON, "-c", "import paho.mqtt; print(paho.mqtt.__version__)")
    node_red = json.loads((NODE_RED / "package.json").read_text())["version"]
    return (
        f"{len(os.sched_getaffinity(0))} cores of {processor} ({platform.machine()}), "
        f"{memory_gb:.0f} GB, load {os.getloadavg()[0]:.1f} at the start. "
        f"Journal on {file_system(options.folder)}, where syncing 4 KiB takes "
        f"{_sync_ms(options.folder):.2f} ms.\n"
        f"{_output(PYTHON, '--version')}, paho-mqtt {paho}, "
        f"{', '.join([f'Mosquitto {mosquitto}', *options.broker_lines])}, "
        f"Node-RED {node_red} on Node.js {_output('node', '--version')}. Scale {options.scale:g}."
    )
