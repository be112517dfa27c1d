"""Notification mode: the reader dials us (TCP client mode) and sends its AutoExec or SmartRead.

The protocol has no acknowledgement and no keepalive. On a connection that the reader keeps up, its
replies to our questions stand in for keepalives.
"""

import time
from collections.abc import Sequence
from contextlib import suppress

from adapters.dialin import TICK_S, DialInAdapter
from adapters.errors import LinkError, NoReplyError, RefusedError
from adapters.links.link import Link
from adapters.links.listener import Caller
from adapters.scemtec import codes
from adapters.scemtec.output import Output
from adapters.scemtec.records import IsoFormat
from adapters.scemtec.settings import ScemtecSettings

# A reader may hang up after each packet. Writing to it then could reset the connection, and that
# discards what we have not read yet.
FIRST_QUESTION_AFTER_S = 0.25


class NotificationAdapter(DialInAdapter[ScemtecSettings]):
    _iso = IsoFormat()
    # Whether the reader keeps its connection up, as it does from the factory.
    _stays = True

    async def serve(self, link: Link, caller: Caller) -> None:
        output = self._output(link)
        ask_at = time.monotonic() + FIRST_QUESTION_AFTER_S
        if not output.should_answer:
            # Its call may be all that we hear until a tag comes.
            self.heard()
        try:
            with suppress(LinkError):
                while True:
                    await output.listen(min(TICK_S, self.settings.health_interval_s))
                    if time.monotonic() >= ask_at and not (link.failure or caller.waiting):
                        await self._ask(output)
                        ask_at = time.monotonic() + self.settings.health_interval_s
                    await self.tick(link)
        finally:
            self._iso = output.iso
            await output.close()

    async def hand_over(self, unserved: Sequence[Link]) -> None:
        for link in unserved:
            await self._output(link).close()

    def _output(self, link: Link) -> Output:
        output = Output(link, self.settings, self.sink, self.heard)
        output.iso = self._iso
        return output

    async def _ask(self, output: Output) -> None:
        """Tell the watch whether to expect replies. It is for `tick` to judge their absence."""
        with suppress(NoReplyError, RefusedError):
            await output.ask()
            self._stays = await output.queries.number(*codes.KEEPS_CONNECTION) != 0
        settings = self.settings
        if output.should_answer and settings.keepalive_s is None:
            self.watch.expect(settings.health_interval_s + settings.timeout_s if self._stays else 0)
