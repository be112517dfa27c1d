"""A result whose lists do not fit one message, as pages of the same moment."""

import asyncio
import secrets

import msgspec

from adapters.interface.commands.declaration import CommandError, Result

KEEP_S = 60
# For each reader. The one that was begun first gives way.
MAX_RESULTS = 2

# Every page repeats it, as it does what is no list.
_REPEATED = "problems"


class Pages:
    def __init__(self) -> None:
        self._results: dict[str, tuple[Result, asyncio.TimerHandle]] = {}

    def first(self, result: Result, max_bytes: int) -> Result:
        if _size(result) <= max_bytes:
            return result
        while len(self._results) >= MAX_RESULTS:
            self._forget(next(iter(self._results)))
        return self._page(secrets.token_hex(4), result, 0, max_bytes)

    def later(self, page: str, max_bytes: int) -> Result:
        """`page` is the `next_page` of the one before."""
        name, _, start = page.strip().partition("-")
        if name not in self._results or not start.isdecimal():
            text = f"page: is unknown, or was not asked for within {KEEP_S} s; begin again"
            raise CommandError("bad_arguments", text)
        return self._page(name, self._results[name][0], int(start), max_bytes)

    def _page(self, name: str, result: Result, start: int, max_bytes: int) -> Result:
        lists = [key for key in result if isinstance(result[key], list) and key != _REPEATED]
        items = [(key, item) for key in lists for item in result[key]]
        page: Result = result | {key: [] for key in lists} | {"complete": False}
        left, end = max_bytes - _size(page | {"next_page": f"{name}-{len(items)}"}), start
        for key, item in items[start:]:
            if (left := left - _size(item) - 1) < 0 and end > start:
                page["next_page"] = f"{name}-{end}"
                break
            page[key].append(item)
            end += 1
        if name in self._results:
            self._results[name][1].cancel()
        expiry = asyncio.get_running_loop().call_later(KEEP_S, self._forget, name)
        self._results[name] = result, expiry
        return page

    def _forget(self, name: str) -> None:
        self._results.pop(name)[1].cancel()


def _size(value: object) -> int:
    return len(msgspec.json.encode(value))
