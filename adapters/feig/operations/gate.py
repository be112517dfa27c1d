"""What a reader's parameters mean for `security_gate`, and for `outside` and `inside`."""

from collections.abc import Awaitable, Callable

from adapters.feig.operations.remedies import run_setup
from adapters.feig.protocol import replies
from adapters.feig.settings import FeigSettings
from adapters.interface.adapter import Sink

# TAG-DETECT in a CPR's SIGNAL-EVENTS (CPR 4.3).
_BEEPS_ON_TAG = 0x40


class GateAudit:
    def __init__(
        self,
        name: str,
        settings: FeigSettings,
        block: Callable[[int], Awaitable[bytes | None]],
        sink: Sink,
    ) -> None:
        self._settings = settings
        self._block = block
        self._sink = sink
        self._setup = run_setup(name, settings)

    async def check_filter(self, family: str | None) -> None:
        if not self._settings.security_gate:
            return
        cfg4 = await self._block(4) if family else None
        afis = replies.afi_filter(cfg4, several=family == "lr1002") if cfg4 else None
        self._sink.selects(afis, self._setup)

    async def review(self, family: str | None) -> None:
        if self._settings.security_gate and family and (cfg2 := await self._block(2)):
            sounds = any(cfg2[6:8]) if family == "lr1002" else cfg2[1] & _BEEPS_ON_TAG
            text = f"the reader is not set to sound for an armed item; {self._setup}"
            self._sink.problem("signal", None if sounds else text)
        if self._settings.outside and family == "lr1002" and (cfg15 := await self._block(15)):
            door = {*self._settings.outside, *self._settings.inside}
            unread = sorted(door - replies.multiplexed_antennas(cfg15))
            text = (
                f"the multiplexer is set to leave out antenna {', '.join(map(str, unread))}, "
                f"so passages are missed; {self._setup}"
            )
            self._sink.problem("multiplexer", text if unread else None)
