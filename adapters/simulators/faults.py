"""What can go wrong between a reader and its host. Each switch may be turned at any time."""

from dataclasses import dataclass
from random import Random

# A FEIG control byte, or another make's name for a function.
CommandCode = int | str


@dataclass
class Faults:
    """`noise`, `drop` and `corrupt` are chances for each frame that the reader sends."""

    silent: bool = False  # The reader hears and says nothing, and its connections stay open.
    bytewise: bool = False  # One byte at a time.
    echo: bool = False  # The host hears itself, as through some RS-485 adapters.
    noise: float = 0.0  # Random bytes come first.
    drop: float = 0.0
    corrupt: float = 0.0  # One bit is wrong.
    seed: int = 0

    def __post_init__(self) -> None:
        self._random = Random(self.seed)
        self._next: dict[CommandCode, list[float | None]] = {}

    def delay_next(self, command: CommandCode, delay_s: float) -> None:
        """The command takes effect at once. Its reply is late, and later ones queue behind it."""
        self._next.setdefault(command, []).append(delay_s)

    def drop_next(self, command: CommandCode) -> None:
        """The command takes effect, and its reply is lost."""
        self._next.setdefault(command, []).append(None)

    def apply(self, command: CommandCode, frame: bytes) -> tuple[bytes, float]:
        """What arrives of a frame, and how many seconds late."""
        planned = self._next.get(command)
        delay_s = planned.pop(0) if planned else 0.0
        if delay_s is None or self.silent or self._happens(self.drop):
            return b"", 0.0
        if self._happens(self.corrupt):
            damaged = bytearray(frame)
            damaged[self._random.randrange(len(frame))] ^= 1 << self._random.randrange(8)
            frame = bytes(damaged)
        if self._happens(self.noise):
            frame = self._random.randbytes(self._random.randint(1, 16)) + frame
        return frame, delay_s

    def _happens(self, chance: float) -> bool:
        return chance > 0 and self._random.random() < chance
