"""What we ask a reader besides its reads: who it is, how it is set, and how it does.

All of it is optional. A reader that refuses a query, or keeps ignoring it, still delivers reads.
"""

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from adapters.common.cursor import Cursor
from adapters.feig.operations.inputs import Inputs
from adapters.feig.protocol import codes, records, replies, status
from adapters.feig.protocol.timer import ReaderTimer
from adapters.feig.session import Session
from adapters.interface.adapter import Sink
from adapters.interface.errors import DecodeError
from adapters.interface.reports import Identity

T = TypeVar("T")

# Each ignored query costs a timeout, so after this many in a row it is no longer asked. One that
# the reader has answered before was lost on the way, not ignored.
MAX_IGNORED = 2
# A slower reply tells too little of when the timer was read.
PROMPT_S = 0.5
# The block and byte of VALID-TIME and SCAN-LOCK-TIME, in 100 ms, by family and mode.
_VALID_TIMES: dict[tuple[str | None, str | None], tuple[int, int]] = {
    **{("lr1002", mode): (12, 0) for mode in ("buffered", "notification", "scan")},
    ("cpr", "scan"): (6, 6),
}
# IDDIB (5.5). Nothing in such an id tells where the EPC ends.
_EPC_AND_TID = 0x02
_WITH_TID = (
    "an ISO 18000-3M3 tag's id has its TID behind the EPC, unlike through other readers, and "
    'commands miss the tag; set iso18000_3m3.id = "automatic" with `rfid-gateway reader params`'
)


class Queries:
    def __init__(self, name: str, session: Session, sink: Sink) -> None:
        self.session = session
        self.version: replies.Version | None = None
        # The mode that the reader is in, where its parameters tell.
        self.mode: str | None = None
        self.inputs = Inputs(sink)
        self._name = name
        self._sink = sink
        self.settings = session.settings
        self._ignored: Counter[tuple[int, bytes]] = Counter()
        self._answered: set[tuple[int, bytes]] = set()
        self._health_due_at = 0.0
        self._inputs_due_at = 0.0 if self.settings.input_poll_ms else math.inf

    @property
    def is_cpr(self) -> bool:
        if self.settings.family:
            return self.settings.family == "cpr"
        return self.version is not None and self.version.software_type in replies.CPR_TYPES

    @property
    def inputs_due_in_s(self) -> float:
        return self._inputs_due_at - time.monotonic()

    async def ask(
        self, decode: Callable[[bytes], T], command: int, payload: bytes = b""
    ) -> T | None:
        query = (command, payload)
        if self._ignored[query] >= MAX_IGNORED:
            return None
        reply = await self.session.request(command, payload)
        if reply is None:
            self._ignored[query] += query not in self._answered
            return None
        self._answered.add(query)
        self._ignored[query] = MAX_IGNORED if reply.status == status.UNKNOWN_COMMAND else 0
        try:
            return decode(reply.data) if reply.status in status.DONE else None
        except DecodeError:
            return None

    async def block(self, number: int) -> bytes | None:
        """A parameter block as it stands in the reader's RAM."""
        return await self.ask(replies.block, codes.READ_CONFIGURATION, bytes([number]))

    async def introduce(self) -> None:
        """Log in, and learn the reader's identity and mode."""
        await self.log_in()
        await self.identify()
        if self.settings.family and (cfg1 := await self.block(1)):
            self.mode = self._mode(cfg1)
        mistaken = self.mode not in (None, self.settings.mode)
        self._sink.problem("mode", self.wrong_mode() if mistaken else None)
        if self.settings.family == "lr1002" and (cfg4 := await self.block(4)):
            self._sink.problem("ids", _WITH_TID if cfg4[12] == _EPC_AND_TID else None)
        if (where := _VALID_TIMES.get((self.settings.family, self.mode))) and (
            block := await self.block(where[0])
        ):
            self._sink.repeats_after(int.from_bytes(block[where[1] :][:2]) / 10)

    async def identify(self) -> Identity | None:
        version = await self.ask(replies.version, codes.READER_INFO, b"\x00")
        version = version or await self.ask(replies.version, codes.SOFTWARE_VERSION)
        if version is None:
            return None
        self.version = version
        device_id = await self.ask(replies.device_id, codes.READER_INFO, b"\x80")
        return self._identified(version, device_id)

    async def log_in(self) -> None:
        if self.settings.password is None:
            return
        password = bytes.fromhex(self.settings.password.get_secret_value())
        reply = await self.session.request(codes.LOGIN, password)
        if reply and reply.status not in status.DONE:
            self._sink.problem("login", f"login failed: {status.describe(reply.status)}")
        else:
            self._sink.problem("login", None)

    def wrong_mode(self) -> str:
        wanted = self.settings.mode
        found = f"in {self.mode} mode, not" if self.mode not in (None, wanted) else "not"
        mend = (
            f"run `rfid-gateway reader setup {self._name}`"
            if self.settings.family
            else "change its mode with FEIG's tools, or `mode` in the configuration"
        )
        return f"the reader is {found} in {wanted} mode; {mend}"

    async def update_timer(self, timer: ReaderTimer) -> None:
        if timer.is_fresh(asked_at := time.monotonic()):
            return
        timer_ms = await self.ask(
            lambda data: records.timer_ms(Cursor(data).take(4)), codes.GET_TIMER
        )
        if timer_ms is not None:
            timer.note(timer_ms, now := time.monotonic())
            if now - asked_at < PROMPT_S:
                self._sink.timer_started(now - timer_ms / 1000)

    async def check_health(self, *, buffer: bool) -> None:
        """Poll diagnostics, noise and, with `buffer`, its fill, if that is due."""
        if time.monotonic() < self._health_due_at:
            return
        if alarms := await self.ask(replies.alarms, codes.DIAGNOSTIC, b"\x01"):
            await self._sink.store(alarms)
        if noise := await self.ask(replies.noise_mv, codes.NOISE_LEVEL):
            self._sink.measure("noise_volts", noise[1] / 1000)
        if buffer and (fill := await self.ask(replies.buffer_fill, codes.BUFFER_INFO)):
            self._sink.measure("buffer_records", fill[0])
            self._sink.measure("buffer_capacity_records", fill[1])
            if fill[1]:
                self._sink.measure("buffer_fill_ratio", fill[0] / fill[1])
        self._health_due_at = time.monotonic() + self.settings.health_interval_s

    async def check_inputs(self) -> None:
        """Poll the digital inputs, if that is due."""
        if self.inputs_due_in_s > 0:
            return
        bits = await self.ask(lambda data: Cursor(data).number(), codes.GET_INPUT)
        self._inputs_due_at = time.monotonic() + self.settings.input_poll_ms / 1000
        if bits is not None:
            await self.inputs.take(bits, change_flags=self.is_cpr)

    def _mode(self, cfg1: bytes) -> str:
        if self.settings.family == "lr1002":
            return replies.lr1002_mode(cfg1)
        mode = replies.cpr_mode(cfg1)
        # A CPR notifies from its host mode.
        return "notification" if (mode, self.settings.mode) == ("host", "notification") else mode

    def _identified(self, version: replies.Version, device_id: str | None) -> Identity:
        product, mismatch = version.product, None
        if self.settings.family == "lr1002":
            if version.software_type in replies.LR1002_TYPES:
                product = "ID ISC.LR1002"
            else:
                mismatch = f'the reader is an {product}, not an LR1002; try model = "feig-generic"'
        elif self.settings.family == "cpr" and version.software_type not in replies.CPR_TYPES:
            mismatch = f'the reader is an {product}, not a CPR; try model = "feig-generic"'
        self._sink.problem("model", mismatch)
        self._sink.identified(identity := Identity(product, version.firmware, device_id))
        return identity
