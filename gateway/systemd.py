"""Tells systemd how the service does (sd_notify(3)). Without systemd this does nothing."""

import asyncio
import os
import socket
import time
from contextlib import suppress

from gateway.health import Health
from gateway.logs import Trouble

STATUS_EVERY_S = 2


def notify(*assignments: str) -> None:
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    if address.startswith("@"):
        address = f"\0{address[1:]}"
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.sendto("\n".join(assignments).encode(), socket.MSG_DONTWAIT, address)


def reloading() -> None:
    notify("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")


async def report(health: Health) -> None:
    """Runs on the event loop, so a loop that is stuck starves the watchdog too."""
    if "NOTIFY_SOCKET" not in os.environ:
        return
    watchdog_us = os.environ.get("WATCHDOG_USEC", "")
    watchdog_s = int(watchdog_us) / 1e6 if watchdog_us.isdecimal() else 0
    trouble = Trouble("all parts make progress again")
    while True:
        stuck = health.stuck()
        trouble.report("; ".join(stuck) or None)
        notify(f"STATUS={health.summary()}", *["WATCHDOG=1"] * (watchdog_s > 0 and not stuck))
        await asyncio.sleep(min(STATUS_EVERY_S, watchdog_s / 4 or STATUS_EVERY_S))
