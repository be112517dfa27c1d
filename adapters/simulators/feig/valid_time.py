"""Keeps a tag from being read twice in VALID-TIME, which a CPR calls SCAN-LOCK-TIME."""

import time
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass

from adapters.simulators.feig.records import Record


@dataclass(frozen=True, slots=True)
class Read:
    at: float
    record: Record | None  # In the modes that have a buffer.


class ValidTime:
    """A key is a tag's id, with the antenna where each antenna has a valid time of its own."""

    def __init__(self) -> None:
        self._reads: OrderedDict[Hashable, Read] = OrderedDict()

    def running(self, key: Hashable, valid_s: float, age_s: float = 0.0) -> Read | None:
        """The read whose valid time had not ended `age_s` ago."""
        then, reads = time.monotonic() - age_s, self._reads
        while reads and next(iter(reads.values())).at + valid_s <= then:
            reads.popitem(last=False)
        read = reads.get(key)
        return read if read and abs(then - read.at) < valid_s else None

    def start(self, key: Hashable, record: Record | None = None, age_s: float = 0.0) -> None:
        self._reads[key] = Read(time.monotonic() - age_s, record)
        self._reads.move_to_end(key)

    def clear(self) -> None:
        self._reads.clear()
