"""A pseudo-terminal stands in for the Pi's port: like the mini UART, it drops parity.

What the kernel tells of the port comes from a folder that is laid out like /sys.
"""

import os
from contextlib import closing
from pathlib import Path

import pytest

from adapters.interface.errors import LinkError, NoReplyError
from adapters.interface.probe import search
from adapters.interface.probe.wire import Patience
from adapters.links.addresses import LineSettings, SerialPath
from adapters.links.pool import Links
from adapters.links.serial import open_serial
from adapters.registry import MODELS, all_probers
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.wire import PtyWire
from tests.adapters.recording import RecordingSink

PLAIN = LineSettings(38400, "none")
QUICK = Patience(listen_s=0.01, reply_s=0.02, network_reply_s=0.04, forget_s=0, address_s=0.001)
MINI, FULL = "bcm2835-aux-uart", "uart-pl011"
# Since Linux 6.5, two more devices lie between a UART and its terminal.
BETWEEN = "fe215040.serial:0/fe215040.serial:0.0"


@pytest.fixture
def describe(tmp_path, monkeypatch):
    system = tmp_path / "sys"
    monkeypatch.setattr("adapters.links.uart.SYS", system)

    def describe(path, driver, consoles="tty1", between=BETWEEN):
        uart = system / "devices/platform/soc/fe215040.serial"
        terminal = uart / between / "tty/ttyS0"
        for folder in (terminal, system / "dev/char", system / "class/tty/console"):
            folder.mkdir(parents=True)
        (uart / "driver").symlink_to(f"../../../../bus/platform/drivers/{driver}")
        if between:
            (uart / between / "driver").symlink_to("../../../../../../bus/serial-base/drivers/port")
        device = Path(path).stat().st_rdev
        (system / f"dev/char/{os.major(device)}:{os.minor(device)}").symlink_to(terminal)
        (system / "class/tty/console/active").write_text(f"{consoles}\n")

    return describe


@pytest.fixture
async def port(tmp_path):
    async with PtyWire(path=tmp_path / "serial0") as wire:
        yield wire.url


async def probe(path, steps=None):
    return await search.probe(
        SerialPath(path), all_probers(), ([] if steps is None else steps).append, QUICK
    )


@pytest.mark.parametrize("between", [BETWEEN, ""])
async def test_a_feig_reader_on_the_mini_uart_gets_the_remedy(port, describe, between):
    describe(port, MINI, between=between)
    model = MODELS["feig-lr1002"]
    settings = model.settings(model=model.name, mode="buffered", port=port)
    with pytest.raises(LinkError, match=r"serial0: .*mini UART.*no parity.*dtoverlay=disable-bt"):
        await model.modes["buffered"]("gate", settings, RecordingSink(), Links()).run()


@pytest.mark.parametrize(("driver", "consoles"), [(MINI, "tty1"), (FULL, "ttyS01 ttyAMA10 tty1")])
async def test_a_port_that_can_do_the_job_is_opened(port, describe, driver, consoles):
    describe(port, driver, consoles)
    with closing(await open_serial(port, PLAIN)) as link:
        assert link.failure is None


async def test_the_kernels_console_is_refused_with_the_remedy(port, describe):
    describe(port, FULL, "ttyS0 tty1")
    for opening in (open_serial(port, PLAIN), probe(port)):
        with pytest.raises(LinkError, match=r"console.*console=serial0.*cmdline.txt") as refusal:
            await opening
        assert "mini UART" not in str(refusal.value)


async def test_both_faults_of_a_new_pi_are_told_at_once(port, describe):
    describe(port, MINI, "ttyS0 tty1")
    with pytest.raises(LinkError, match=r"console=serial0.*dtoverlay=disable-bt"):
        await probe(port)


async def test_a_probe_that_finds_nothing_on_the_mini_uart_says_why(port, describe):
    describe(port, MINI)
    steps = []
    with pytest.raises(NoReplyError, match=r"mini UART.*no parity.*dtoverlay=disable-bt"):
        await probe(port, steps)
    assert "mini UART" in steps[0]


async def test_a_probe_finds_a_reader_without_parity_on_the_mini_uart(describe, tmp_path):
    async with PtyWire(ScemtecReader(), path=tmp_path / "serial0") as wire:
        describe(wire.url, MINI)
        [found] = await probe(wire.url)
    assert (found.model, found.keys["parity"]) == ("scemtec", "none")


async def test_a_uart_that_is_switched_off_is_not_taken_for_an_unplugged_reader():
    with pytest.raises(LinkError, match=r"no such device.*UART.*use-the-pi-uart.md"):
        await open_serial("/dev/ttyAMA999", PLAIN)
