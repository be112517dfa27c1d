"""Looks through a reader's parameters for what keeps it from reading as configured.

A filter, a trigger or a single tag driver may well be meant, and so gives no warning.
"""

from adapters.feig.operations.asking import Asker
from adapters.feig.operations.contents import Contents
from adapters.feig.operations.gate import GateAudit
from adapters.feig.operations.remedies import MAKERS_TOOLS, run_setup, with_params
from adapters.feig.protocol import codes, replies, status
from adapters.feig.protocol.scan import formats
from adapters.interface.adapter import Sink
from adapters.links.addresses import Endpoint, UsbDevice

# CFG1 is read at each health check, and the other blocks at one in this many.
REVIEW_EVERY = 4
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
_IF_LR1002 = (
    ". This holds if it is an LR1002: then first set model_confirmed = true, "
    'and otherwise model = "feig-generic"'
)


class Audit:
    def __init__(self, name: str, asker: Asker, contents: Contents, sink: Sink) -> None:
        # The mode that the reader is in, where its parameters tell.
        self.mode: str | None = None
        self._name = name
        self._asker = asker
        self._settings = asker.settings
        self._contents = contents
        self._sink = sink
        self._gate = GateAudit(name, asker, self._block, sink)
        self._blocks: dict[int, bytes | None] = {}
        self._obstacles: set[str] = set()
        self._runs = 0
        self._unsure = False

    @property
    def obstructed(self) -> bool:
        """Whether the parameters keep reads from coming."""
        return bool(self._obstacles)

    @property
    def locked(self) -> bool:
        refusals = (self._asker.refusal(codes.READ_CONFIGURATION, bytes([n])) for n in self._blocks)
        return status.LOGIN_NEEDED in refusals

    def start_over(self) -> None:
        self._blocks, self._runs = {}, 0

    async def run(self, family: str | None, *, unsure: bool) -> None:
        """`family` says whose blocks the reader surely has. If `unsure`, only the mode is read."""
        self._unsure = unsure
        cfg1 = await self._block(1) if family or unsure else None
        mode, self.mode = self.mode, self._mode(cfg1) if cfg1 else None
        mistaken = self.mode not in (None, self._settings.mode)
        self._obstacle("mode", self.wrong_mode() if mistaken else None)
        await self._gate.check_filter(family, unsure=unsure)
        if self._runs % REVIEW_EVERY == 0 or mode != self.mode:
            await self._review(family)
        if self._settings.mode == "scan":
            self._obstacle("interface", self._misdirected(family, cfg1))
        # In the other modes a reader that is set wrongly refuses our requests.
        unchecked = self.locked and self._settings.mode == "notification" and not cfg1
        text = f"cannot check the reader's mode: {status.describe(status.LOGIN_NEEDED)}"
        self._sink.problem("locked", text if unchecked and not self._settings.password else None)
        self._runs += 1

    def wrong_mode(self) -> str:
        wanted = self._settings.mode
        found = f"in {self.mode} mode, not" if self.mode not in (None, wanted) else "not"
        mend = (
            run_setup(self._name, self._settings)
            if self._settings.family
            else f"change its mode {MAKERS_TOOLS}, or `mode` in the configuration"
        )
        return f"the reader is {found} in {wanted} mode; {mend}{_IF_LR1002 * self._unsure}"

    async def _review(self, family: str | None) -> None:
        cfg3 = await self._block(3) if family else None
        text = f"no tag driver is on, so nothing is read; turn one on {with_params(self._settings)}"
        self._obstacle("drivers", text if cfg3 and not any(cfg3[:2]) else None)
        cfg4 = await self._block(4) if family == "lr1002" else None
        self._sink.problem("ids", _WITH_TID if cfg4 and cfg4[12] == _EPC_AND_TID else None)
        if (where := _VALID_TIMES.get((family, self.mode))) and (
            block := await self._block(where[0])
        ):
            self._sink.repeats_after(int.from_bytes(block[where[1] :][:2]) / 10)
        await self._gate.review(family)
        if family != "lr1002":
            return
        if self._settings.mode == "scan":
            await self._block(40)
        elif self._settings.mode != "host" and (cfg11 := await self._block(11)):
            self._contents.of_parameters(cfg11)

    def _misdirected(self, family: str | None, cfg1: bytes | None) -> str | None:
        if not (family and cfg1):
            return None
        if not formats.SOURCES[family].is_serial(cfg1):
            return (
                "the reader sends its scan output to USB keyboard, Wiegand or magnetic stripe, "
                f"which are not supported; {run_setup(self._name, self._settings)}"
            )
        port, cfg40 = self._settings.port, self._blocks.get(40)
        its_lan = cfg40 and port == Endpoint(*replies.lan_address(cfg40))
        if family == "lr1002" and (its_lan or isinstance(port, UsbDevice)):
            return (
                "scan output leaves by the reader's serial interface, and `port` leads to another; "
                'change `port`, or use mode = "buffered"'
            )
        return None

    async def _block(self, number: int) -> bytes | None:
        """Lost replies leave the block as we knew it."""
        block = await self._asker.block(number)
        if block or self._asker.refusal(codes.READ_CONFIGURATION, bytes([number])):
            self._blocks[number] = block
        return self._blocks.get(number)

    def _mode(self, cfg1: bytes) -> str:
        if self._settings.family == "lr1002":
            return replies.lr1002_mode(cfg1)
        mode = replies.cpr_mode(cfg1)
        # A CPR notifies from its host mode.
        return "notification" if (mode, self._settings.mode) == ("host", "notification") else mode

    def _obstacle(self, key: str, text: str | None) -> None:
        (self._obstacles.add if text else self._obstacles.discard)(key)
        self._sink.problem(key, text, unready=True)
