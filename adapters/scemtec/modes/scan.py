"""Scan mode: the reader runs AutoExec or SmartRead by itself, on a port that we open.

A reader that has answered us once, and then neither answers nor sends, is gone. One that never has
may be on a line that only receives, so the port stays open for it.
"""

import time

from adapters.interface.adapter import Adapter
from adapters.interface.errors import NoReplyError
from adapters.scemtec.modes.output import STEP_S, Output
from adapters.scemtec.settings import ScemtecSettings


class ScanAdapter(Adapter[ScemtecSettings]):
    _heard_at: float | None = None

    async def run(self) -> None:
        async with self.links.line(self.settings) as line:
            output = Output(line, self.settings, self.sink, self._heard)
            try:
                async with output.console.attending() as console:
                    while True:
                        await self._ask(output)
                        due_at = time.monotonic() + self.settings.health_interval_s
                        while (left_s := due_at - time.monotonic()) > 0:
                            await output.listen(console.until_due(min(left_s, STEP_S)))
                            await console.attend()
            finally:
                await output.close()

    async def _ask(self, output: Output) -> None:
        asked_at = time.monotonic()
        try:
            await output.ask()
        except NoReplyError as error:
            if self._heard_at is not None and self._heard_at >= asked_at:
                self.sink.watched(asked_at)
                return
            if output.session.has_answered:
                raise
            if self._heard_at is None or output.should_answer:
                self.sink.offline(str(error))
                return
        self.sink.watched(asked_at)

    def _heard(self) -> None:
        self._heard_at = time.monotonic()
        self.sink.online()
