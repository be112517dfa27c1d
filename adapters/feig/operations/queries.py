"""What we ask a reader besides its reads: who it is, how it is set, and how it does."""

import math
import time

from adapters.common.cursor import Cursor
from adapters.feig.operations.asking import Asker
from adapters.feig.operations.audit import Audit
from adapters.feig.operations.contents import Contents
from adapters.feig.operations.inputs import Inputs
from adapters.feig.protocol import codes, records, replies, status
from adapters.feig.protocol.timer import ReaderTimer
from adapters.feig.session import TRIES, Session
from adapters.interface.adapter import Sink
from adapters.interface.reports import Identity

# A slower reply tells too little of when the timer was read.
PROMPT_S = 0.5

_DEVICE_ID = (codes.READER_INFO, b"\x80")
_NAMES = {"lr1002": "an LR1002", "cpr": "a CPR"}


class Queries(Asker):
    def __init__(self, name: str, session: Session, sink: Sink) -> None:
        super().__init__(session)
        self.version: replies.Version | None = None
        self.inputs = Inputs(sink)
        self.contents = Contents(name, self.settings, sink)
        self.audit = Audit(name, self, self.contents, sink)
        # Whether the last diagnostics explain a warning status by something that leaves RF on.
        self.reads_despite_warning = False
        self._sink = sink
        self._device_id: str | None = None
        self._logged_in = self._just_introduced = False
        self._health_due_at = 0.0
        self._inputs_due_at = 0.0 if self.settings.input_poll_ms else math.inf

    @property
    def mode(self) -> str | None:
        """The mode that the reader is in, where its parameters tell."""
        return self.audit.mode

    @property
    def kind(self) -> str | None:
        """The family whose manual describes the reader. Its own word goes before the user's."""
        if self.version is None or (self._shared_type and self.settings.model_confirmed):
            return self.settings.family
        return self.version.family

    @property
    def family(self) -> str | None:
        """Whose parameter blocks we may rely on."""
        return self.kind if self.kind == self.settings.family else None

    @property
    def unsure(self) -> bool:
        """Whether the reader may be the configured LR1002, and may as well not."""
        return self._shared_type and not self.settings.model_confirmed

    @property
    def _shared_type(self) -> bool:
        told = self.version and self.version.software_type
        return self.settings.family == "lr1002" and told == replies.SHARED_TYPE

    @property
    def is_cpr(self) -> bool:
        return (self.settings.family or self.kind) == "cpr"

    @property
    def inputs_due_in_s(self) -> float:
        return self._inputs_due_at - time.monotonic()

    async def introduce(self) -> None:
        """Log in, and learn the reader's identity and parameters. It may be another than before."""
        self.version = self._device_id = None
        await self.log_in()
        await self.identify()
        await self.review()
        self._just_introduced = True

    async def review(self) -> None:
        """Look at the parameters as if for the first time."""
        self.audit.start_over()
        await self.audit.run(self.family, unsure=self.unsure)

    async def identify(self) -> Identity:
        """What gets lost on the way stays as the reader last told it."""
        self.version = (
            await self.ask(replies.version, codes.READER_INFO, b"\x00", tries=TRIES)
            or await self.ask(replies.version, codes.SOFTWARE_VERSION, tries=TRIES)
            or self.version
        )
        device_id = await self.ask(replies.device_id, *_DEVICE_ID, tries=TRIES)
        if device_id or self.refusal(*_DEVICE_ID):
            self._device_id = device_id
        product = firmware = model = mismatch = None
        if self.version:
            product = replies.LR1002 if self.kind == "lr1002" else self.version.product
            firmware, model = self.version.firmware, self.version.model
        if self.settings.family and not (self.family or self.unsure):
            expected = _NAMES[self.settings.family]
            mismatch = f'the reader is an {product}, not {expected}; set model = "{model}"'
        self._sink.problem("model", mismatch)
        self._sink.identified(identity := Identity(product, firmware, self._device_id, model))
        return identity

    async def log_in(self) -> None:
        """It guards the parameters only (5.1), so its failure stops no read."""
        if self.settings.password is None:
            return
        password = bytes.fromhex(self.settings.password.get_secret_value())
        self._logged_in = await self.ask(bytes, codes.LOGIN, password, tries=TRIES) is not None
        refusal = self.refusal(codes.LOGIN, password)
        self._sink.problem(
            "login", f"login failed: {status.describe(refusal)}" if refusal else None
        )

    def wrong_mode(self) -> str:
        return self.audit.wrong_mode()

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
        """Poll parameters, diagnostics, noise and, with `buffer`, its fill, if that is due."""
        if time.monotonic() < self._health_due_at:
            return
        if not self._just_introduced:
            await self._look_again()
        self._just_introduced = False
        if (flags := await self.ask(replies.flags, codes.DIAGNOSTIC, b"\x01")) is not None:
            known = self.kind == "lr1002"
            self.reads_despite_warning = known and replies.warns_and_reads(flags)
            await self._sink.store(replies.alarms_of(flags, known=known))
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

    async def _look_again(self) -> None:
        """On a serial line a reader can be restarted, changed or swapped without our noticing."""
        # A gate cannot wait for a refusal to show that: its alarms would stop until the next check.
        if self.audit.locked or not self._logged_in or self.settings.security_gate:
            await self.log_in()
        id_was_lost = not (self._device_id or self.refusal(*_DEVICE_ID))
        if self.settings.device_id or id_was_lost or self.version is None:
            await self.identify()
        await self.audit.run(self.family, unsure=self.unsure)
