"""One capture of one reader, as lines that wait in memory until they are taken.

Its size has a limit, so whoever takes them may be as slow as they like.
"""

import time
from collections.abc import Iterable
from dataclasses import replace

from adapters.interface.traffic import EARLIER, Chunk
from adapters.links.monitor import Seen
from adapters.links.pool import Links
from adapters.registry import MODELS
from gateway import __version__, clock
from gateway.capture import file, recorder
from gateway.capture.recorder import Recorder, Stream, WithholdAll
from gateway.settings import ReaderConfig

MAX_SECONDS = 3600
MAX_BYTES = 16 << 20
# A longer one lists tags or records, and says nothing on how to read the bytes.
MAX_CHECKPOINT_BYTES = 64

# Besides the model's own, the keys that shape events. None says where the reader is.
KEYS = (
    *("model", "mode", "address", "first_block", "read_blocks", "forget_after_s"),
    *("antenna_names", "decode", "patron_ids", "keep_prefixes", "drop_prefixes", "min_rssi"),
    "quiet_s",
)
HOLDS_TAG_IDS = "holds tag ids and tag memory, which may identify people and what they borrow"
NO_BYTES = "all bytes are left out, since the gateway cannot tell which of them are secret"
_HEAD = (
    f"# This file {HOLDS_TAG_IDS}.",
    f"# Passwords and keys are left out, and stand as {file.WITHHELD}.",
    "# > is sent to the reader, and < is received. `rfid-gateway explain FILE` names each frame.",
)
# Kept free for the last line.
_RESERVED_BYTES = 200


def keys_of(model: str) -> tuple[str, ...]:
    traffic = MODELS[model].traffic if model in MODELS else None
    return (*KEYS, *(traffic.keys if traffic else ()))


class Capture:
    def __init__(
        self,
        name: str,
        settings: ReaderConfig,
        readers: Iterable[ReaderConfig],
        links: Links,
        max_bytes: int = MAX_BYTES,
    ) -> None:
        """`readers` are all that may share its port."""
        self.bytes_seen = 0
        # Why it has ended before its time, if so.
        self.cut: str | None = None
        self._name = name
        self._settings = settings
        self._max_bytes = max_bytes
        self._make = recorder.concealer_for(settings, readers)
        self._monitors = recorder.monitors_of(links, settings)
        self._recorders: list[Recorder] = []
        self._lines: list[str] = []
        self._size = self._link_count = 0
        self._numbers: dict[Seen, int] = {}
        self._began_at = 0.0

    @property
    def shows_bytes(self) -> bool:
        return self._make is not WithholdAll

    @property
    def running(self) -> bool:
        return bool(self._recorders)

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._began_at

    def start(self, checkpoint: bytes = b"") -> None:
        self._began_at, settings = time.monotonic(), self._settings
        self._add(file.FIRST_LINE, *_HEAD, f"version {__version__}", f"reader {self._name}")
        self._add(f"began {clock.date(self._began_at)}")
        self._add(*(file.key_line(key, getattr(settings, key)) for key in keys_of(settings.model)))
        if not self.shows_bytes:
            self.note(NO_BYTES)
        elif settings.mode == "scan" and 0 < len(checkpoint) <= MAX_CHECKPOINT_BYTES:
            self._add(f"checkpoint {checkpoint.hex().upper()}")
        stream = Stream(self._make)
        for chunk in recorder.earlier_exchanges(self._monitors):
            for each in stream.take(chunk) + stream.settle():
                self._add(file.bytes_line(replace(each, link=EARLIER)))
        for monitor in self._monitors:
            self._recorders.append(Recorder(monitor, self._monitors, self._make, self._record))
            self._recorders[-1].start()

    def note(self, text: str) -> None:
        self._add(file.text_line(self.elapsed_s, "note:", text))

    def stop(self, cut: str | None = None) -> None:
        """`cut` says why it ends before its time. Only the first call counts."""
        if not self.running:
            return
        while self._recorders:
            self._recorders.pop().stop()
        self.cut = self.cut or cut
        self._lines.append(
            file.text_line(self.elapsed_s, f"cut: {self.cut}" if self.cut else "end")
        )

    def take(self) -> str:
        """The lines since the last call."""
        lines, self._lines = self._lines, []
        return "".join(f"{line}\n" for line in lines)

    def _record(self, link: Seen, chunk: Chunk) -> None:
        at = max(0, (chunk.at or 0) - self._began_at)
        if link not in self._numbers:
            self._numbers[link] = self._link_count = self._link_count + 1
            self._add(file.text_line(at, self._link_count, "open", link.name))
        number = self._numbers[link]
        if chunk.data and not self.cut:
            self.bytes_seen += len(chunk.data)
            self._add(file.bytes_line(replace(chunk, link=number, at=at)))
        elif link.failure and not chunk.data:
            self._add(file.text_line(at, self._numbers.pop(link), f"closed: {link.failure}"))

    def _add(self, *lines: str) -> None:
        for line in lines:
            self._size += len(line.encode()) + 1
            if self._size > self._max_bytes - _RESERVED_BYTES:
                self.cut = self.cut or f"it has reached its limit of {self._max_bytes:,} bytes"
            if not self.cut:
                self._lines.append(line)
