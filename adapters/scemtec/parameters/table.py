"""What the three tables of settings share."""

from dataclasses import dataclass

from adapters.interface.parameters.declaration import LinkKind, Parameter
from adapters.interface.parameters.kinds import IPV4, Choice, Kind

# As in function 1003.
BAUDS = {baud: baud for baud in (1200, 4800, 9600, 19_200, 28_800, 38_400, 57_600)}
BAUDS |= {0xFFFF: 115_200, 0xFFFE: 230_400}
BAUD = Choice(BAUDS)


@dataclass(frozen=True)
class Row:
    key: int
    name: str
    kind: Kind
    reset: bool = False
    link: LinkKind | None = None
    last: bool = False


def table(group: str, *rows: Row) -> list[Parameter]:
    """A setting has 16 bits, so an IP address goes on in the next key."""
    return [
        Parameter(
            f"{group}.{row.name}",
            f"{group} {row.key:02X}",
            row.kind,
            bits=32 if row.kind is IPV4 else 16,
            continued=f"{group} {row.key + 1:02X}" if row.kind is IPV4 else None,
            reset=row.reset,
            link=row.link,
            # The manual does not say of every such setting that it waits for a reset.
            last=row.last or row.link is not None,
        )
        for row in rows
    ]


def numbered(*names: str) -> Choice:
    return Choice(dict(enumerate(names)))
