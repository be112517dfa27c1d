"""Whether a Scemtec reader could take our bytes for ESC, which would silence it (STX/ETX 1.3).

At another baud rate it receives other bytes than we send. Which ones is worked out here for an
ideal UART, so a real one may still differ.
"""

from collections.abc import Iterator

from adapters.links.addresses import LineSettings

ESC = 0x1B
# Function 1003, likeliest first. There is never a parity bit.
BAUDS = (9600, 115_200, 38_400, 19_200, 57_600, 230_400, 4800, 28_800, 1200)


def may_escape(data: bytes, sent: LineSettings | None) -> bool:
    """`sent` is None where the baud rate is not ours to choose."""
    if ESC in data:
        return True
    return sent is not None and any(ESC in received(data, sent, baud) for baud in BAUDS)


def received(data: bytes, sent: LineSettings, baud: int) -> Iterator[int]:
    """What a UART at `baud` makes of `data`. It may well keep a byte that lacks its stop bit."""
    levels = [level for byte in data for level in _levels(byte, sent.parity)]
    bit_length = sent.baud / baud

    def sample(edge: int, bit: int) -> int:
        at = int(edge + (bit + 0.5) * bit_length)
        return levels[at] if at < len(levels) else 1

    busy_until = 0.0
    for edge, (before, level) in enumerate(zip([1, *levels], levels, strict=False)):
        if edge < busy_until or level >= before:
            continue
        if sample(edge, 0):  # Too short for a start bit.
            busy_until = edge + 0.5 * bit_length
        else:
            busy_until = edge + 9.5 * bit_length
            yield sum(sample(edge, bit + 1) << bit for bit in range(8))


def _levels(byte: int, parity: str) -> list[int]:
    bits = [byte >> bit & 1 for bit in range(8)]
    check = {"none": [], "even": [sum(bits) % 2], "odd": [1 - sum(bits) % 2]}[parity]
    return [0, *bits, *check, 1]
