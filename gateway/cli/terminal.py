"""What the person at the terminal says to a command: yes or no, and stop."""

import asyncio
import signal
import sys

import click


def confirm(question: str) -> None:
    try:
        agreed = click.confirm(question, err=True)
    except click.Abort:
        agreed = False
    if not agreed:
        hint = "" if sys.stdin.isatty() else "; --yes answers for you"
        raise click.ClickException(f"nothing was done{hint}")


def stop_on_signals() -> asyncio.Event:
    """An event that Ctrl-C, SIGTERM and a closed terminal set."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop
