"""How a tag function tells its outcome (3.2): a status, and where data can follow, a flag."""

from collections.abc import Callable, Sequence
from enum import StrEnum

from adapters.simulators import banks, blocks
from adapters.simulators.presence import Presence
from adapters.simulators.scemtec.frames import Command
from adapters.simulators.tags import TagError


class Status(StrEnum):
    OK = "0"
    NO_TAG = "1"
    COLLISION = "2"
    PROTECTED = "6"
    NO_BLOCK = "8"
    BAD_COMMAND = "9"
    UNSPECIFIED = "A"


_STATUSES = {
    None: Status.NO_TAG,
    banks.OVERRUN: Status.NO_BLOCK,
    banks.LOCKED: Status.PROTECTED,
    blocks.NOT_RECOGNISED: Status.BAD_COMMAND,
    blocks.NO_BLOCK: Status.NO_BLOCK,
    blocks.ALREADY_LOCKED: Status.PROTECTED,
    blocks.LOCKED: Status.PROTECTED,
}


class CollisionError(TagError):
    """The reader could not make out a reply."""


def failure(error: TagError) -> Status:
    """It goes into a positive reply."""
    if isinstance(error, CollisionError):
        return Status.COLLISION
    return _STATUSES.get(error.code, Status.UNSPECIFIED)


def only(answering: Sequence[Presence]) -> Presence:
    if len(answering) != 1:
        raise CollisionError(None) if answering else TagError(None)
    return answering[0]


def status_of(action: Callable[..., object], *arguments: object) -> str:
    try:
        action(*arguments)
    except TagError as error:
        return failure(error)
    return Status.OK


def data_of(action: Callable[..., bytes], *arguments: object) -> str:
    try:
        return f"{Status.OK}y{action(*arguments).hex().upper()}"
    except TagError as error:
        return f"{failure(error)}n"


def command(action: Callable[..., object], syntax: str) -> Command:
    """A tag function whose reply is only its status."""
    return Command(lambda *groups: status_of(action, *groups), syntax, uses_field=True)


def data_command(action: Callable[..., bytes], syntax: str) -> Command:
    return Command(lambda *groups: data_of(action, *groups), syntax, uses_field=True)


def span(first: str, more: str) -> range:
    """Requests give a count less one."""
    return range(int(first, 16), int(first, 16) + int(more, 16) + 1)
