"""What keeps a built-in serial port, such as a Raspberry Pi's, from serving a reader.

The kernel gives no error for either fault: it drops the parity bit, and shares its console.
"""

import os
from contextlib import suppress
from pathlib import Path

SYS = Path("/sys")
HOW_TO = "see docs/how-to/use-the-pi-uart.md"
NO_PARITY = (
    "it is the Raspberry Pi's mini UART, which has no parity; for a reader that uses parity, add "
    "dtoverlay=disable-bt to /boot/firmware/config.txt and reboot"
)
_CONSOLE = (
    "it is the kernel's console, whose messages and login would mix with the reader's bytes; take "
    "console=serial0 or console={name} out of /boot/firmware/cmdline.txt and reboot"
)
_MINI_DRIVER = "bcm2835-aux-uart"
_PI_PORTS = ("/dev/serial0", "/dev/serial1", "/dev/ttyAMA", "/dev/ttyS0")


def is_mini(path: str) -> bool:
    """How far above the terminal its UART lies depends on the kernel's version."""
    terminal = _terminal(path)
    drivers = (each / "driver" for each in (terminal.parents if terminal else ()))
    return any(Path(os.path.realpath(each)).name == _MINI_DRIVER for each in drivers)


def obstacle(path: str, parity: str) -> str | None:
    """Why the port must not be opened, with the remedy. It is judged without opening it."""
    found = []
    if name := _console_name(path):
        found.append(_CONSOLE.format(name=name))
    # Told together, both are mended with one reboot.
    if (found or parity != "none") and is_mini(path):
        found.append(NO_PARITY)
    if path.startswith(_PI_PORTS) and not os.access(path, os.F_OK):
        found.append("there is no such device; a Raspberry Pi's UART must be switched on first")
    return f"{'. Also, '.join(found)} ({HOW_TO})" if found else None


def _console_name(path: str) -> str | None:
    with suppress(OSError):
        consoles = (SYS / "class/tty/console/active").read_text().split()
        if (terminal := _terminal(path)) and terminal.name in consoles:
            return terminal.name
    return None


def _terminal(path: str) -> Path | None:
    """Its folder in /sys, found by its number, since `path` may be any link or name."""
    try:
        device = Path(path).stat().st_rdev
        return (SYS / f"dev/char/{os.major(device)}:{os.minor(device)}").resolve(strict=True)
    except OSError:
        return None
