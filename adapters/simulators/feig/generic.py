"""Some other FEIG reader with a buffer: the same frames, and parameters that nobody may assume."""

from dataclasses import replace

from adapters.simulators.feig import gen2
from adapters.simulators.feig.base import Command
from adapters.simulators.feig.frames import Reply, Status
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.tags import Tag


class GenericReader(Lr1002):
    """Calls itself an LR2000 (Annex G), and keeps its parameter blocks to itself."""

    standard_frames = True
    software_type = 42
    # As real frames of a UHF reader have it. Commands still take the EPC alone.
    pc_word = False

    def _as_sent(self, tag: Tag) -> Tag:
        if not self.pc_word or tag.protocol not in gen2.PROTOCOLS:
            return tag
        return replace(tag, id=bytes((len(tag.id) // 2 << 3, 0)) + tag.id)

    def _own_commands(self) -> dict[int, Command]:
        return super()._own_commands() | {
            0x80: Command(lambda _: Reply(Status.READ_PROTECT), None),
            0x81: Command(lambda _: Reply(Status.WRITE_PROTECT), None),
            0x83: Command(lambda _: Reply(Status.WRITE_PROTECT), None),
        }
