"""Standard error of real processes."""

import json
import os
import re
import subprocess
import sys

import pytest

from gateway import stderr
from tests.support.gateway import CHECKOUT
from tests.support.waiting import TIMEOUT_S

PRELUDE = """
import os, resource, sys, time, warnings, structlog
from gateway import logs, stderr
stderr.QUEUE.install()
logs.configure("info", "json")
log = structlog.get_logger()
"""


@pytest.fixture
def start(cleanup):
    def start(program, to=subprocess.PIPE):
        child = subprocess.Popen(
            [sys.executable, "-c", PRELUDE + program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=to,
            cwd=CHECKOUT,
            text=True,
        )
        cleanup.enter_context(child)
        cleanup.callback(child.kill)
        return child

    return start


def test_a_sound_log_has_every_line_in_order_up_to_a_crash(start):
    child = start("for n in range(3000): log.info(n)\nprint('last')\n1 / 0")
    lines = child.communicate(timeout=TIMEOUT_S)[1].splitlines()
    assert [json.loads(line)["event"] for line in lines[:3000]] == list(range(3000))
    assert (lines[3000], lines[-1]) == ("last", "ZeroDivisionError: division by zero")


@pytest.mark.parametrize("blocking", [True, False])
def test_what_a_stalled_log_drops_is_told_once_it_is_read(start, blocking):
    child = start(
        f"os.set_blocking(2, {blocking})\nfor n in range(3000): log.info('x' * 1000)\n"
        "os.write(1, b'%d\\n' % stderr.QUEUE.dropped_lines)\ninput()"
    )
    dropped, kept, told = int(child.stdout.readline()), 0, 0
    while kept + told < 3000:
        event = json.loads(child.stderr.readline())["event"]
        kept += event.startswith("x")
        told += sum(map(int, re.findall(r"lines dropped: (\d+)", event)))
    assert told == dropped > 0
    assert kept * 1000 < 2 * stderr.MAX_WAITING_BYTES


def test_a_line_that_a_full_disk_cut_short_spoils_no_other(start, tmp_path):
    program = """
resource.setrlimit(resource.RLIMIT_FSIZE, (10, -1))
log.info("cut short")
while not stderr.QUEUE.dropped_lines: time.sleep(0.01)
resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
log.info("whole")
"""
    with (tmp_path / "log").open("w") as file:
        assert start(program, file).wait(TIMEOUT_S) == 0
    _, *lines = (tmp_path / "log").read_text().splitlines()
    assert sorted(json.loads(line)["event"] for line in lines) == [
        "the log could not be written; lines dropped: 1",
        "whole",
    ]


def test_a_closed_pipe_fails_neither_a_warning_nor_the_exit(start):
    reading, writing = os.pipe()
    os.close(reading)
    child = start("log.info('x'); warnings.warn('y'); print('z', end='')", writing)
    os.close(writing)
    assert child.wait(TIMEOUT_S) == 0
