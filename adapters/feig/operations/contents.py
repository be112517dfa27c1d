"""Says what a reader's reads lack, and when their ids do not suit `pc_word`."""

from collections.abc import Collection, Iterable

from adapters.feig.operations.remedies import MAKERS_TOOLS, run_setup
from adapters.feig.protocol import records, tags
from adapters.feig.settings import FeigSettings
from adapters.interface.adapter import Sink

# An id that does not fit a PC word proves more than one that does, which may be chance.
OUTWEIGHS_FITTING_IDS = 20

_PC_WORD = {
    True: "the reader seems to send the PC word in front of each EPC, so `tag.id` has it too; "
    "set pc_word = true",
    False: "the reader sends EPCs without a PC word in front, and some may lose their first "
    "bytes; take `pc_word` out",
}


class Contents:
    def __init__(self, name: str, settings: FeigSettings, sink: Sink) -> None:
        self._settings = settings
        self._sink = sink
        self._setup = run_setup(name, settings)
        self._turn_on = self._setup if settings.family else f"turn it on {MAKERS_TOOLS}"
        self._parameters_known = False
        self._fields: Collection[str] | None = None
        self._fitting_ids_needed = 0

    def of_inventories(self) -> None:
        settings = self._settings
        has_data = settings.read_blocks and not settings.first_block
        self._sink.lacks("data", None if has_data else "set first_block = 0 and read_blocks = 9")
        self._sink.lacks("rssi", self._only_in_records)
        self._sink.lacks("antenna", self._only_in_records)

    def of_parameters(self, cfg11: bytes) -> None:
        """Unlike frames, they also tell which blocks are sent."""
        self._parameters_known = True
        blocks = records.data_blocks(cfg11)
        # The factory's single block is no choice of anybody's.
        self._show(records.field_names(cfg11), from_start=0 in blocks and 1 in blocks, sent=blocks)

    def of_batch(self, data: bytes) -> None:
        """What follows the status of a [0x22]. Without records, its flags prove nothing."""
        if len(data) <= 4:
            return
        fields = records.field_names(data)
        # A record of the inputs alone says nothing about those of tags.
        if not self._parameters_known and fields != self._fields and fields != {"inputs"}:
            self._fields = fields
            self._show(fields)
        if idd := records.first_epc(data):
            self.of_epcs([idd])

    def of_lines(self, fields: Collection[str], *, told: bool, from_start: bool) -> None:
        """`told` says that the format is the reader's own word, and not the `scan_` keys'."""
        turn_on = self._setup if told else f"turn it on {MAKERS_TOOLS}, and in `scan_fields`"
        # Who leaves the id out of `scan_fields` means it.
        meant = () if "id" in self._settings.scan_fields else ("id",)
        self._show({*fields, *meant}, turn_on, from_start=from_start)

    def of_epcs(self, idds: Iterable[bytes]) -> None:
        """Some ids of EPC tags, as the reader sent them."""
        for idd in idds:
            if (has_pc_word := tags.shows_pc_word(idd)) is None:
                continue
            needed = max(0, self._fitting_ids_needed - 1) if has_pc_word else OUTWEIGHS_FITTING_IDS
            self._fitting_ids_needed, likely = needed, not needed
            self._sink.problem(
                "pc_word", None if likely == self._settings.pc_word else _PC_WORD[likely]
            )

    @property
    def _only_in_records(self) -> str:
        if self._settings.family == "cpr":
            return "a CPR tells none, so take the key out"
        return f'set mode = "buffered" and {self._turn_on}, or take the key out'

    def _shortfall(self, sent: range | None) -> str | None:
        """None unless the reader could send more of what `read_blocks` names."""
        first, count = self._settings.first_block, self._settings.read_blocks
        if (
            not sent
            or len(sent) >= records.MAX_BLOCKS
            or (first in sent and first + count - 1 in sent)
        ):
            return None
        return f"only blocks {sent[0]} to {sent[-1]}"

    def _show(
        self,
        fields: Collection[str],
        turn_on: str = "",
        *,
        from_start: bool = True,
        sent: range | None = None,
    ) -> None:
        settings, sink, turn_on = self._settings, self._sink, turn_on or self._turn_on
        has_data = "data" in fields
        partial = None if from_start else f"they need it from block 0 on, so {turn_on}"
        sink.lacks("data", partial if has_data else turn_on)
        rssi = self._only_in_records if settings.mode == "scan" else turn_on
        sink.lacks("rssi", None if "rssi" in fields else rssi)
        antenna = self._only_in_records if settings.family == "cpr" else turn_on
        sink.lacks("antenna", None if "antenna" in fields or "rssi" in fields else antenna)
        if settings.outside and settings.mode != "scan":
            joined = "antenna" in fields and "rssi" not in fields
            mend = self._setup if settings.family else f"turn RSSI on in its place {MAKERS_TOOLS}"
            text = f"the plain antenna field joins antennas in one record; {mend}"
            sink.lacks("order", text if joined else None)
        shortfall = self._shortfall(sent) if has_data else "no tag memory"
        idle = (
            f"`read_blocks` has no effect in {settings.mode} mode, and the reader sends "
            f"{shortfall} by itself; {turn_on}"
        )
        sink.problem("read_blocks", idle if settings.read_blocks and shortfall else None)
        no_id = None if "id" in fields else f"the reader is set to send no tag id; {turn_on}"
        sink.problem("no_id", no_id, unready=settings.security_gate or not has_data)
