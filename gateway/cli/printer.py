"""Events on a terminal or into a pipe, for `tail` and `demo`."""

import asyncio
import json
import os
import sys
from collections.abc import Iterable
from typing import Any

import click

from gateway.events import split_batch
from gateway.logs import printable

_ENVELOPE = {"id", "stream", "seq", "type", "time", "received", "gateway", "reader", "clock_synced"}


class Printer:
    """Sets `stop` after `count` events, or when nobody reads any more."""

    def __init__(
        self, stop: asyncio.Event, *, as_json: bool, count: int | None, names: Iterable[str]
    ) -> None:
        self._stop = stop
        self._as_json = as_json
        self._left = count
        self._name_width = max(map(len, ["READER", *names]))
        self._headed = as_json

    def print(self, payload: bytes) -> None:
        """One event, or a batch."""
        for event in split_batch(payload):
            self._print(event)

    def _print(self, payload: bytes) -> None:
        if self._stop.is_set():
            return
        try:
            event = json.loads(payload)
            row = self._row(
                event["time"][11:23], *map(event.__getitem__, ("reader", "seq", "type"))
            )
            line = json.dumps(event) if self._as_json else printable(row + details(event))
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            click.echo(f"Not an event: {payload[:80]!r}", err=True)  # Anyone may publish here.
            return
        if not self._headed:
            self._headed = True
            line = f"{self._row('TIME (UTC)', 'READER', 'SEQ', 'TYPE')}DETAILS\n{line}"
        try:
            click.echo(line)
        except BrokenPipeError:  # As with `| head`. Python flushes once more when it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            self._stop.set()
        if self._left is not None:
            self._left -= 1
            if self._left == 0:
                self._stop.set()

    def _row(self, time: str, reader: str, seq: object, type_: str) -> str:
        return f"{time:<12}  {reader:<{self._name_width}}  {seq:>6}  {type_:<10}  "


def details(event: dict[str, Any]) -> str:
    rest = {key: event[key] for key in event if key not in _ENVELOPE}
    words = []
    if library := rest.pop("library", None):
        words.append(_item(library))
        rest.pop("data", None)
    if epc := rest.pop("epc", None):
        words.append(epc["uri"])
    # What a tag means takes the place of its bytes.
    if (tag := rest.pop("tag", None)) and not words:
        words += [tag["id"], tag["protocol"]]
    if direction := rest.pop("direction", None):
        words.append(f"went {direction}")
    if "aisle" in rest:
        words.append(f"{rest.pop('in')} in, {rest.pop('out')} out, at aisle {rest.pop('aisle')}")
    if set(rest.get("data", "")) == {"0"}:
        del rest["data"]
        words.append("blank memory")
    if left := rest.pop("from_antenna", None):
        words.append(f"from {_antenna(left)} to")
    words += map(_antenna, rest.pop("antennas", ()))
    if "dwell_s" in rest:
        dwell_s, reads = rest.pop("dwell_s"), rest.pop("reads")
        words.append(f"after {dwell_s:.1f} s and {reads} read{'' if reads == 1 else 's'}")
    words += [f"{key}={json.dumps(value)}" for key, value in rest.items()]
    return "  ".join(words)


def _item(library: dict[str, Any]) -> str:
    words = ["patron card" if library.get("usage") == "patron" else "item"]
    if "item_id" in library:
        words.append(library["item_id"])
    if "title" in library:
        words.append(f'"{library["title"]}"')
    if library.get("parts", 1) > 1:
        words.append(f"part {library['part']} of {library['parts']}")
    return " ".join(words)


def _antenna(antenna: dict[str, Any]) -> str:
    name: str = antenna.get("name") or f"antenna {antenna['port']}"
    return f"{name} rssi {antenna['rssi']}" if "rssi" in antenna else name
