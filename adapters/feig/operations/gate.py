"""What a reader's parameters mean for `security_gate`, and for `outside` and `inside`."""

from collections.abc import Awaitable, Callable

from adapters.feig.operations.asking import Asker
from adapters.feig.operations.remedies import run_setup
from adapters.feig.protocol import codes, replies, status
from adapters.interface.adapter import Sink

# TAG-DETECT in a CPR's SIGNAL-EVENTS (CPR 4.3).
_BEEPS_ON_TAG = 0x40
# In the second byte of TAG-DRV (5.4; CPR 4.4).
_ISO15693_DRIVER = 0x08


class GateAudit:
    def __init__(
        self,
        name: str,
        asker: Asker,
        block: Callable[[int], Awaitable[bytes | None]],
        sink: Sink,
    ) -> None:
        self._asker = asker
        self._settings = asker.settings
        self._block = block
        self._sink = sink
        self._setup = run_setup(name, asker.settings)

    async def check_filter(self, family: str | None, *, unsure: bool) -> None:
        if not self._settings.security_gate:
            return
        if family and (cfg4 := await self._block(4)):
            self._sink.selects(replies.afi_filter(cfg4, several=family == "lr1002"), self._setup)
        elif self._asker.refusal(codes.READ_CONFIGURATION, b"\x04") == status.LOGIN_NEEDED:
            self._sink.selects(None, "give its `password`")
        else:
            self._sink.selects(None, "set model_confirmed = true if it is an LR1002" * unsure)

    async def review(self, family: str | None) -> None:
        if self._settings.security_gate and family and (cfg2 := await self._block(2)):
            sounds = any(cfg2[6:8]) if family == "lr1002" else cfg2[1] & _BEEPS_ON_TAG
            text = f"the reader is not set to sound for an armed item; {self._setup}"
            self._sink.problem("signal", None if sounds else text)
        if self._settings.security_gate and family and (cfg3 := await self._block(3)):
            text = f"its ISO 15693 driver is off, so it finds no armed item; {self._setup}"
            self._sink.problem("items", None if cfg3[1] & _ISO15693_DRIVER else text, unready=True)
        multiplexes = family == "lr1002" and self._settings.mode != "host"
        if self._settings.outside and multiplexes and (cfg15 := await self._block(15)):
            door = {*self._settings.outside, *self._settings.inside}
            unread = sorted(door - replies.multiplexed_antennas(cfg15))
            text = (
                f"the multiplexer is set to leave out antenna {', '.join(map(str, unread))}, "
                f"so passages are missed; {self._setup}"
            )
            self._sink.problem("multiplexer", text if unread else None)
