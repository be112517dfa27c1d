"""Books that come to a simulated reader, stay a little, and leave."""

import asyncio
import itertools
from random import Random

from adapters.simulators.books import stock
from adapters.simulators.link import SimulatedReader

READ_EVERY_S = 0.3
MAX_READS = 2
STAY_S = (1.0, 3.0)
PAUSE_S = (3.0, 7.0)


async def visit(reader: SimulatedReader, *, antennas: int, seed: int) -> None:
    """With antennas, books are carried past one of them. Without, they are laid down."""
    random = Random(seed)
    for serial in itertools.count(random.getrandbits(32)):
        book = stock(serial)
        if antennas:
            antenna = random.randint(1, antennas)
            for _ in range(random.randint(1, MAX_READS)):
                reader.present(book, antenna=antenna, rssi=random.randint(40, 90))
                await asyncio.sleep(READ_EVERY_S)
        else:
            reader.place(book)
            await asyncio.sleep(random.uniform(*STAY_S))
            reader.remove(book)
        await asyncio.sleep(random.uniform(*PAUSE_S))
