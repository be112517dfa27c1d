"""Scan mode: listen all the time, and beside that ask the reader for its format and its health.

A reader that never answers may be on a line that only receives, which is no fault. That one has
answered is kept in the checkpoint, with its format, so that its silence counts after a restart too.
"""

import asyncio
import time
from contextlib import ExitStack

from adapters.common.tasks import finish, race, stop
from adapters.feig.modes.scan.demultiplexer import Demultiplexer
from adapters.feig.operations.audit import REVIEW_EVERY
from adapters.feig.operations.console import Console
from adapters.feig.operations.contents import Contents
from adapters.feig.operations.queries import Queries
from adapters.feig.operations.remedies import run_setup
from adapters.feig.protocol import codes, replies, status
from adapters.feig.protocol.scan import formats
from adapters.feig.session import Session
from adapters.feig.settings import FeigSettings, ScanKeys
from adapters.interface.adapter import Adapter
from adapters.interface.errors import (
    DecodeError,
    LinkError,
    NoReplyError,
    RefusedError,
    WrongDeviceError,
)
from adapters.interface.reports import Fault
from adapters.links.addresses import Endpoint

# How long a stop waits for the format of the lines that are held.
STOP_GRACE_S = 1
# This many damaged lines without a good one between them point to a wrong format.
MISFITS = 3
# By then the system has found a connection that only seems to be open.
HALF_OPEN_S = 30

_UNANSWERED = (
    "the reader does not answer, so a dead one looks like a quiet one; "
    "check the wire to it, or set scan_receive_only = true"
)
_UNCHECKED = (
    "the reader does not answer, so its `device_id` cannot be checked; check the wire to it"
)


class ScanAdapter(Adapter[FeigSettings]):
    async def run(self) -> None:
        self.sink.keeps_copy(False)
        self._source = formats.SOURCES.get(self.settings.family)
        self._memo = f"scan {self.settings.model}:".encode()
        self._contents = Contents(self.name, self.settings, self.sink)
        self._answered = self._introduced = self._knows_format = self._obstructed = False
        self._reads = self._damaged = self._misfits = self._damaged_at_learning = self._checks = 0
        async with self.links.line(self.settings) as line:
            if line.shared:
                raise LinkError(f"a reader in scan mode needs {line.port} to itself")
            self._opened_at, wrong_device = time.monotonic(), False
            self._demultiplexer = Demultiplexer(
                line, self.settings, self.sink, self._contents, self._assumed_format()
            )
            self._listening = asyncio.create_task(self._demultiplexer.run())
            try:
                if self.settings.scan_receive_only or self._source is None:
                    self._use(None)
                if self.settings.scan_receive_only:
                    self.sink.selects(None, "")
                with ExitStack() as self._attendance:
                    await self._watch()
            except WrongDeviceError:
                wrong_device = True
                raise
            finally:
                await stop(self._listening)
                if not wrong_device:
                    await self._demultiplexer.drain(format_pending=self._answered)

    async def _watch(self) -> None:
        session = Session(self._demultiplexer.requests, self.settings, self._count)
        queries = Queries(self.name, session, self.sink)
        while True:
            if self.settings.scan_receive_only:
                self.sink.problem("silence", None)
                self._listened()
            elif self._demultiplexer.holding:
                await finish(self._check(queries), STOP_GRACE_S)
            else:
                await self._check(queries)
            self._judge_lines()
            await self._rest(queries)

    async def _check(self, queries: Queries) -> None:
        try:
            asked_at = time.monotonic()
            await queries.session.fence()
            self._answered = True
            if not self._introduced:
                await queries.introduce()
            # Damaged lines may mean that somebody has changed the format. Not every change shows.
            changed = self._demultiplexer.damaged > self._damaged_at_learning
            self._checks += 1
            known = self._introduced and self._knows_format and self._checks % REVIEW_EVERY
            if changed or not known:
                await self._learn_format(queries)
            if not self._introduced:
                self._introduced = True
                self._console = Console(queries, self.sink)
                self._console.on_change = self._learn_format
                self._attendance.enter_context(self.sink.mailbox.attended())
            await self._console.keep_reading()
            await self._poll_inputs(queries)
            self.sink.problem("silence", None)
            self.sink.online()
            await queries.check_health(buffer=False)
            self._answered_at(asked_at, obstructed=queries.audit.obstructed)
        except NoReplyError as error:
            if self._demultiplexer.holding:
                self._use(None)
            self._on_silence(error)

    def _answered_at(self, asked_at: float, *, obstructed: bool) -> None:
        if obstructed != self._obstructed:
            self._obstructed = obstructed
            self.sink.missed("not_listening")
        if self._demultiplexer.settled and not (obstructed or self._console.field_off):
            self.sink.watched(asked_at)

    def _listened(self) -> None:
        """Of a line that only receives, we know no more than that our end is open."""
        self.sink.online()
        until = time.monotonic() - HALF_OPEN_S * isinstance(self.settings.port, Endpoint)
        if self._demultiplexer.settled and until > self._opened_at:
            self.sink.watched(until)

    def _on_silence(self, error: NoReplyError) -> None:
        was_there, self._introduced = self._introduced, False
        self._attendance.close()
        pinned, sends = bool(self.settings.device_id), self._demultiplexer.reads > self._reads
        shown = pinned or sends or not self._expects_replies
        text = _UNCHECKED if pinned else _UNANSWERED
        self.sink.problem("silence", text if shown else None, unready=pinned)
        if not self._expects_replies:
            self._listened()
        elif sends:
            self.sink.online()
        elif was_there and isinstance(self.settings.port, Endpoint):
            raise error  # The connection may be half-open.
        else:
            # The port stays open, for the first lines of a reader that comes back.
            self._demultiplexer.deaf = False  # Being offline announces that.
            self.sink.offline(f"{error} (if the line only receives, set scan_receive_only = true)")

    async def _rest(self, queries: Queries) -> None:
        """Until the next check. A request may cost a line on RS-485, so polls must be asked for."""
        settings = self.settings
        polls = self._introduced and "input_poll_ms" in settings.model_fields_set
        step_s = (settings.input_poll_ms / 1000 if polls else 0) or settings.health_interval_s
        due_at = time.monotonic() + settings.health_interval_s
        poll_at = time.monotonic() + step_s
        while (now := time.monotonic()) < due_at:
            rest = self._console.rest if self._introduced else asyncio.sleep
            await race(rest(min(poll_at, due_at) - now), asyncio.wait([self._listening]))
            if self._listening.done():
                self._listening.result()
            try:
                if self._introduced:
                    await self._console.attend()
                if poll_at <= time.monotonic() < due_at:
                    await self._poll_inputs(queries)
                    poll_at = time.monotonic() + step_s
            except NoReplyError:
                return

    async def _poll_inputs(self, queries: Queries) -> None:
        """The demultiplexer takes the reply, as it takes the messages that come unasked."""
        if self.settings.input_poll_ms:
            await queries.ask(bytes, codes.GET_INPUT)

    async def _learn_format(self, queries: Queries) -> None:
        """An unsure reader's format is tried too, since its lines show whether that is right."""
        self._damaged_at_learning = self._demultiplexer.damaged
        blocks, form, problem, no_tags = b"", None, None, False
        if (source := self._source) and (queries.family or queries.unsure):
            try:
                first, second = [await _block(queries.session, number) for number in source.blocks]
                blocks, form = first + second, source.decode(first, second)
            except formats.NoTagError as error:
                problem, no_tags = f"{error}; {run_setup(self.name, self.settings)}", True
            except (DecodeError, RefusedError) as error:
                problem = f"cannot read the scan format, so it is assumed: {error}"
        if form or self._demultiplexer.holding:
            self._use(form)
        self._knows_format = problem is None
        self.sink.problem("format", problem, unready=no_tags)
        if (blocks or not self._remembered) and self.sink.checkpoint != self._memo + blocks:
            await self.sink.store([], checkpoint=self._memo + blocks)

    def _use(self, told: formats.Format | None) -> None:
        before = self._demultiplexer.form
        self._demultiplexer.use(told)
        if (form := self._demultiplexer.form) and before not in (None, form):
            # What did not fit the old format says nothing about this one.
            self._misfits, self._damaged = 0, self._demultiplexer.damaged
        if form:
            self._contents.of_lines(form.fields, told=bool(told), from_start=form.has_first_blocks)

    def _assumed_format(self) -> formats.Format:
        """The configuration's, unless it says nothing and the reader has told one before."""
        blocks = self.sink.checkpoint.removeprefix(self._memo)
        configured = self.settings.scan_format
        told = self._remembered and len(blocks) == 28 and not self.settings.scan_receive_only
        if self._source and told and configured == ScanKeys().scan_format:
            return self._source.decode(blocks[:14], blocks[14:])
        return configured

    def _judge_lines(self) -> None:
        seen = self._demultiplexer
        self._misfits = (
            0 if seen.reads > self._reads else self._misfits + seen.damaged - self._damaged
        )
        self._reads, self._damaged = seen.reads, seen.damaged
        text = "the lines do not fit the scan format; check baud, parity and the scan_ keys"
        if self.settings.family != "cpr":
            text += ", and whether `pc_word` suits the reader"
        self.sink.problem("lines", text if self._misfits >= MISFITS else None, unready=True)

    @property
    def _remembered(self) -> bool:
        return self.sink.checkpoint.startswith(self._memo)

    @property
    def _expects_replies(self) -> bool:
        return self._answered or self._remembered or bool(self.settings.device_id)

    def _count(self, fault: Fault, times: int) -> None:
        if fault == "timeout":
            self._demultiplexer.timed_out()
        if self._expects_replies:
            self.sink.count(fault, times)


async def _block(session: Session, number: int) -> bytes:
    reply = await session.insist(codes.READ_CONFIGURATION, bytes([number]))
    if reply is None:
        await session.fence()  # A reader that has gone is no reader that ignores us.
        raise RefusedError(f"the reader ignores requests for CFG{number}")
    if reply.status not in status.DONE:
        raise RefusedError(status.describe(reply.status))
    return replies.block(reply.data)
