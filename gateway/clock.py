"""From the monotonic clock, which everything else uses, to dates; and whether to trust them."""

import ctypes
import time
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path

_TIME_ERROR = 5  # adjtimex(2): the clock is not synchronised.
_TIMEX_BYTES = 512  # More than `struct timex` has anywhere. All zero, it asks and sets nothing.


def epoch() -> float:
    """What to add to a monotonic time to get a Unix time. It changes when the clock is set."""
    return time.time() - time.monotonic()


@cache
def boot() -> str:
    """Monotonic times can be compared only while this stays the same."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return str(time.time())


def date(monotonic_s: float, epoch_s: float | None = None) -> str:
    """RFC 3339 in UTC, to the millisecond."""
    return _millisecond(int((monotonic_s + (epoch_s or epoch())) * 1000))


@lru_cache(maxsize=16)
def _millisecond(unix_ms: int) -> str:
    seconds, ms = divmod(unix_ms, 1000)
    return f"{_second(seconds)}.{ms:03d}Z"


@lru_cache(maxsize=16)
def _second(unix_s: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(unix_s))


def synchronised() -> bool:
    """False only if the kernel says so."""
    return _synchronised_in(int(time.monotonic()))


@lru_cache(maxsize=1)
def _synchronised_in(_second: int) -> bool:
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    return adjtimex is None or adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) != _TIME_ERROR
