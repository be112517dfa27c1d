"""On a pseudo-terminal, which has no parity: line settings are checked on their own."""

import os
import subprocess
import sys
import termios
from contextlib import closing
from types import SimpleNamespace

import pytest

from adapters.interface.errors import LinkError
from adapters.links.addresses import LineSettings
from adapters.links.pool import Links
from adapters.links.serial import open_serial, unopened
from adapters.registry import MODELS
from tests.support.gateway import CHECKOUT
from tests.support.waiting import wait_until

PLAIN = LineSettings(38400, "none")
# With CAP_SYS_ADMIN, a process may open any terminal.
AS_USER = ["setpriv", "--bounding-set=-sys_admin"] if os.geteuid() == 0 else []
HOLDER = """
import asyncio, sys
from adapters.links.serial import LineSettings, open_serial

async def hold():
    link = await open_serial(sys.argv[1], LineSettings(38400, "none"))
    print("open", flush=True)
    input()

asyncio.run(hold())
"""


@pytest.fixture
def terminal(cleanup):
    far, near = os.openpty()
    cleanup.callback(os.close, near)
    far_end = cleanup.enter_context(os.fdopen(far, "r+b", buffering=0))
    return SimpleNamespace(path=os.ttyname(near), near=near, far=far_end)


def settings(**keys):
    return MODELS["feig-lr1002"].settings(model="feig-lr1002", mode="buffered", **keys)


async def test_every_byte_value_passes_unchanged_both_ways(terminal):
    every = bytes(range(256))
    with closing(await open_serial(terminal.path, PLAIN)) as link:
        terminal.far.write(every)
        link.write(every)
        received = sent = b""
        while len(received) < len(every):
            received += await link.read(30)
        while len(sent) < len(every):
            sent += terminal.far.read(256)
    assert received == sent == every


async def test_a_second_opener_is_refused_until_the_first_has_closed(terminal):
    with closing(await open_serial(terminal.path, PLAIN)):
        with pytest.raises(LinkError, match="in use by another program"):
            await open_serial(terminal.path, LineSettings(9600, "none"))
        assert termios.tcgetattr(terminal.near)[4] == termios.B38400, "it disturbed the first"
    (await open_serial(terminal.path, PLAIN)).close()


def opens(path):
    return not subprocess.run([*AS_USER, "stty", "-F", path], capture_output=True).returncode


def holder(path):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [*AS_USER, sys.executable, "-c", HOLDER, path]
    return subprocess.Popen(command, cwd=CHECKOUT, text=True, **pipes)


async def test_a_program_that_takes_no_lock_is_refused_until_we_have_closed(terminal):
    with closing(await open_serial(terminal.path, PLAIN)):
        assert not opens(terminal.path)
        with holder(terminal.path) as second:
            assert "in use by another program" in second.communicate()[1]
        with pytest.raises(LinkError):
            await open_serial(terminal.path, PLAIN)
        assert not opens(terminal.path), "a refused opener has freed the port"
    assert opens(terminal.path)


def test_a_pseudo_terminal_is_free_again_after_a_kill(terminal):
    with holder(terminal.path) as first:
        assert first.stdout.readline() == "open\n"
        assert not opens(terminal.path)
        first.kill()
    wait_until(lambda: opens(terminal.path), "the port to be free")


async def test_unplugging_is_noticed(terminal):
    link = await open_serial(terminal.path, PLAIN)
    terminal.far.close()
    with pytest.raises(LinkError, match="was the reader unplugged"):
        await link.read(30)


async def test_a_missing_device_is_named(tmp_path):
    with pytest.raises(LinkError, match="ttyUSB9: there is no such device"):
        await open_serial(str(tmp_path / "ttyUSB9"), PLAIN)


async def test_readers_on_one_port_share_it_until_the_last_has_left(terminal):
    links, keys = Links(), {"port": terminal.path, "parity": "none", "baud": 115_200}
    async with links.line(settings(address=1, **keys)) as line:
        async with links.line(settings(address=2, **keys)) as other:
            assert other is line
        assert line.link.failure is None
        assert termios.tcgetattr(terminal.near)[4] == termios.B115200
    assert line.link.failure


@pytest.mark.parametrize(
    ("keys", "expected", "bits"),
    [
        ({}, (38400, 8, "E", 1), 11),
        ({"baud": 9600, "parity": "odd"}, (9600, 8, "O", 1), 11),
        ({"parity": "None"}, (38400, 8, "N", 1), 10),
    ],
)
def test_line_settings_are_the_factorys_unless_configured(keys, expected, bits):
    reader = settings(**keys)
    line = LineSettings(reader.baud, reader.parity)
    port = unopened("/dev/null", line)
    assert (port.baudrate, port.bytesize, port.parity, port.stopbits) == expected
    assert line.byte_time_s == bits / port.baudrate
