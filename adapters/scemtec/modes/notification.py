"""Notification mode: the reader dials us (TCP client mode) and sends its AutoExec or SmartRead.

The protocol has no acknowledgement and no keepalive. On a connection that the reader keeps up, its
replies to our questions stand in for keepalives.
"""

import time
from collections.abc import Sequence
from contextlib import nullcontext, suppress

from adapters.common.dialin import DialInAdapter
from adapters.interface.errors import LinkError, NoReplyError, RefusedError
from adapters.links.link import Link
from adapters.links.listener import Caller
from adapters.scemtec.modes.output import STEP_S, Output
from adapters.scemtec.protocol import codes
from adapters.scemtec.protocol.records import IsoFormat
from adapters.scemtec.settings import ScemtecSettings

# A reader may hang up after each packet. Writing to it then could reset the connection, and that
# discards what we have not read yet.
FIRST_QUESTION_AFTER_S = 0.25
HANGS_UP = (
    "it hangs up after each packet, so its silence goes unnoticed; "
    "`rfid-gateway reader setup` makes it stay"
)


class NotificationAdapter(DialInAdapter[ScemtecSettings]):
    _iso = IsoFormat()
    # Whether the reader keeps its connection up, as it does from the factory.
    _stays = True

    async def serve(self, link: Link, caller: Caller) -> None:
        output = self._output(link)
        if not output.should_answer:
            # Its call may be all that we hear until a tag comes.
            self.heard()
        try:
            with suppress(LinkError):
                async with output.console.attending() if self._stays else nullcontext():
                    await self._follow(output, link, caller)
        finally:
            self._iso = output.queries.iso
            await output.close()

    async def hand_over(self, unserved: Sequence[Link]) -> None:
        for link in unserved:
            await self._output(link).close()

    async def _follow(self, output: Output, link: Link, caller: Caller) -> None:
        interval_s, console = self.settings.health_interval_s, output.console
        ask_at = speak_from = time.monotonic() + FIRST_QUESTION_AFTER_S
        while True:
            await output.listen(console.until_due(min(STEP_S, interval_s)))
            if (now := time.monotonic()) >= speak_from and not (link.failure or caller.waiting):
                if now >= ask_at:
                    await self._ask(output)
                    ask_at = time.monotonic() + interval_s
                await console.attend()
            await self.tick(link)

    def _output(self, link: Link) -> Output:
        output = Output(link, self.settings, self.sink, self.heard)
        output.queries.iso = self._iso
        return output

    async def _ask(self, output: Output) -> None:
        """Tell the watch whether to expect replies. It is for `tick` to judge their absence."""
        with suppress(NoReplyError, RefusedError):
            await output.ask()
            self._stays = await output.queries.number(*codes.KEEPS_CONNECTION) != 0
        settings = self.settings
        unwatched = not self._stays and settings.keepalive_s is None
        self.sink.problem("keepalive", HANGS_UP if unwatched else None)
        if output.should_answer and settings.keepalive_s is None:
            self.watch.expect(settings.health_interval_s + settings.timeout_s if self._stays else 0)
