"""Optional queries. A reader that refuses one, or keeps ignoring it, still delivers reads."""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from adapters.feig.protocol import codes, replies, status
from adapters.feig.session import TRIES, Session
from adapters.interface.errors import DecodeError

T = TypeVar("T")

# Each ignored query costs a timeout, so after this many in a row it is asked only now and then.
# One that the reader has answered before was lost on the way, not ignored.
MAX_IGNORED = 2
FIRST_PAUSE_S = 10
LAST_PAUSE_S = 600


@dataclass(slots=True)
class _Query:
    answered: bool = False
    ignored: int = 0
    # Of the last reply. None if the last request had none.
    status: int | None = None
    pause_s: float = 0
    paused_until: float = 0

    def note(self, reply_status: int | None) -> None:
        self.status = reply_status
        self.answered |= reply_status is not None
        self.ignored = 0 if self.answered else self.ignored + 1
        if self.ignored >= MAX_IGNORED or reply_status == status.UNKNOWN_COMMAND:
            self.pause_s = min(LAST_PAUSE_S, 2 * self.pause_s or FIRST_PAUSE_S)
            self.paused_until = time.monotonic() + self.pause_s
        else:
            self.pause_s = 0


class Asker:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.settings = session.settings
        self._queries: dict[tuple[int, bytes], _Query] = defaultdict(_Query)

    async def ask(
        self, decode: Callable[[bytes], T], command: int, payload: bytes = b"", *, tries: int = 1
    ) -> T | None:
        query, reply = self._queries[command, payload], None
        for _ in range(tries):
            if reply or time.monotonic() < query.paused_until:
                break
            reply = await self.session.request(command, payload)
            query.note(reply.status if reply else None)
        try:
            return decode(reply.data) if reply and reply.status in status.DONE else None
        except DecodeError:
            return None

    async def block(self, number: int) -> bytes | None:
        """A parameter block as it stands in the reader's RAM."""
        return await self.ask(replies.block, codes.READ_CONFIGURATION, bytes([number]), tries=TRIES)

    def refusal(self, command: int, payload: bytes = b"") -> int | None:
        """The status with which this query was last refused. Silence or a warning is no refusal."""
        last = self._queries[command, payload].status
        return None if last in status.DONE else last
