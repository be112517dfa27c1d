"""Some other FEIG reader with a buffer: the same frames, and parameters that nobody may assume."""

from adapters.simulators.feig.base import Command
from adapters.simulators.feig.frames import Reply, Status
from adapters.simulators.feig.lr1002 import Lr1002


class GenericReader(Lr1002):
    """Calls itself an LR2000 (Annex G), and keeps its parameter blocks to itself."""

    standard_frames = True
    software_type = 42

    def _own_commands(self) -> dict[int, Command]:
        return super()._own_commands() | {
            0x80: Command(lambda _: Reply(Status.READ_PROTECT), None),
            0x81: Command(lambda _: Reply(Status.WRITE_PROTECT), None),
            0x83: Command(lambda _: Reply(Status.WRITE_PROTECT), None),
        }
