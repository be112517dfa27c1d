"""What the makes share in explaining their bytes: naming fields, and running an adapter's parts."""

from collections.abc import Callable, Collection, Coroutine, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from adapters.common.field import Field
from adapters.common.null_sink import NullSink
from adapters.interface.errors import DecodeError
from adapters.interface.parameters.declaration import Parameter
from adapters.interface.reports import Read, Report
from adapters.interface.settings import ReaderSettings
from adapters.interface.traffic import Chunk, Entry

LEFT_OUT = "left out of the capture"


def spaced(data: bytes) -> str:
    return data.hex(" ").upper()


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def stray(chunk: Chunk, why: str = "they belong to no frame") -> Entry:
    if chunk.withheld:
        why = f"{LEFT_OUT}, since they may hold a password or key"
    return Entry(chunk, counted(len(chunk.data), "stray byte"), problem=why, recognised=False)


class Fields:
    """Names the fields of a frame's data in turn, and notes which must not be recorded.

    So one layout serves both the capture and `explain`.
    """

    def __init__(
        self, data: bytes, withheld: Collection[int] = (), show: Callable[[bytes], str] = spaced
    ) -> None:
        self.data = data
        self.at = 0
        self.found: list[tuple[str, str]] = []
        self.secrets: set[int] = set()
        self._withheld = withheld
        self._show = show

    @property
    def remaining(self) -> int:
        return len(self.data) - self.at

    def take(self, name: str, size: int, meaning: Callable[[bytes], object] | None = None) -> bytes:
        if not 0 <= size <= self.remaining:
            raise DecodeError(f"{name} runs past the end")
        start, self.at = self.at, self.at + size
        value = self.data[start : self.at]
        if self._withheld and any(at in self._withheld for at in range(start, self.at)):
            self.note(name, LEFT_OUT)
        elif value:
            words = meaning(value) if meaning else None
            self.note(name, self._show(value) + ("" if words in (None, "") else f"  {words}"))
        return value

    def number(self, name: str, size: int = 1, unit: str = "") -> int:
        return int.from_bytes(self.take(name, size, lambda raw: f"{int.from_bytes(raw)}{unit}"))

    def rest(self, name: str) -> bytes:
        return self.take(name, self.remaining)

    def secret(self, name: str, size: int | None = None) -> None:
        """Without a size, all that is left."""
        start = self.at
        self.take(name, self.remaining if size is None else size, lambda _: "(may be secret)")
        self.secrets.update(range(start, self.at))

    def note(self, name: str, value: object) -> None:
        self.found.append((name, str(value)))


def parameter_values(
    parameters: Iterable[Parameter], block: str, data: bytes
) -> Iterator[tuple[str, str]]:
    """By their names in `reader params`."""
    for each in parameters:
        if each.blocks == (block,):
            yield each.name, str(each.value({block: data}))


class ReportSink(NullSink):
    """Collects what the parts of an adapter report, and never has them wait."""

    def __init__(self) -> None:
        super().__init__()
        self._reports: list[Report] = []

    async def store(self, reports: Sequence[Report], **_: object) -> bool:
        self._reports += reports
        return True

    def after(self, step: Coroutine[Any, Any, None]) -> list[Report]:
        """Runs a step that waits for nothing but this sink. Returns what it has reported."""
        for _ in step.__await__():
            raise RuntimeError("the step waits for something else than its sink")
        reports, self._reports = self._reports, []
        return reports


class Rounds:
    """Host mode: which of the tags that inventories list give a read."""

    def __init__(self, settings: ReaderSettings, has_memory: Callable[[Read], bool]) -> None:
        self.now = 0.0
        self.reads: dict[bytes | None, Read] = {}
        self.complete = False
        self._wanted = range(settings.first_block, settings.first_block + settings.read_blocks)
        self._has_memory = has_memory
        self._sink = ReportSink()
        self._field = Field(self._sink, settings.forget_after_s, self._needs_data, lambda: self.now)
        self._blocks: dict[bytes, dict[int, bytes]] = {}

    def listed(self, reads: Iterable[Read], *, wait: bool = False) -> list[Report]:
        """With `wait`, their reads come at the end of the round."""
        reads = list(reads)
        for read in reads:
            first = self.reads.setdefault(read.tag_id, read)
            first.antennas = tuple(dict.fromkeys(first.antennas + read.antennas))
        ready = [] if wait else [read for read in reads if not self._needs_data(read)]
        return self._report(ready, complete=False) if ready else []

    def blocks(
        self, tag_id: bytes, first: int, data: Sequence[bytes], *, wait: bool = False
    ) -> list[Report]:
        if not (read := self.reads.get(tag_id)) or not self._wanted:
            return []
        known = self._blocks.setdefault(tag_id, {})
        known.update(enumerate(data, first))
        if not all(number in known for number in self._wanted):
            return []
        read.data = b"".join(known[number] for number in self._wanted)
        return [] if wait else self._report([read], complete=False)

    def end(self, chunk: Chunk) -> Iterator[Entry]:
        """`chunk` is the first that is no part of the round."""
        reads, complete = list(self.reads.values()), self.complete
        self.reads, self._blocks, self.complete = {}, {}, False
        if (reads or complete) and (reports := self._report(reads, complete=complete)):
            yield Entry(replace(chunk, data=b"", withheld=()), "end of a round", reports=reports)

    def _needs_data(self, read: Read) -> bool:
        return bool(self._wanted) and self._has_memory(read)

    def _report(self, reads: list[Read], *, complete: bool) -> list[Report]:
        return self._sink.after(self._field.report(list(map(replace, reads)), complete=complete))
