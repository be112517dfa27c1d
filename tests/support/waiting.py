"""Tests wait for a condition, never for a fixed time."""

import time

# Generous, since only a failing test waits this long.
TIMEOUT_S = 30
POLL_S = 0.02


def wait_until(condition, what, timeout_s=TIMEOUT_S):
    """The first true value of `condition()`. `what` ends "waited for…", and may be a function."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout_s:g} s for {what() if callable(what) else what}")
        time.sleep(POLL_S)
    return value
