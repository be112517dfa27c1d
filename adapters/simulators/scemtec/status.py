"""How a tag function tells its outcome (3.2): a status, and where data can follow, a flag."""

from collections.abc import Callable, Sequence
from enum import StrEnum

from adapters.simulators.scemtec.air import Presence
from adapters.simulators.scemtec.frames import Command


class Status(StrEnum):
    OK = "0"
    NO_TAG = "1"
    COLLISION = "2"
    PROTECTED = "6"
    NO_BLOCK = "8"
    BAD_COMMAND = "9"
    UNSPECIFIED = "A"


class TagError(Exception):
    """Becomes a status in a positive reply."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


def only(answering: Sequence[Presence]) -> Presence:
    if len(answering) != 1:
        raise TagError(Status.COLLISION if answering else Status.NO_TAG)
    return answering[0]


def status_of(action: Callable[..., object], *arguments: object) -> str:
    try:
        action(*arguments)
    except TagError as error:
        return error.status
    return Status.OK


def data_of(action: Callable[..., bytes], *arguments: object) -> str:
    try:
        return f"{Status.OK}y{action(*arguments).hex().upper()}"
    except TagError as error:
        return f"{error.status}n"


def acting(action: Callable[..., object], syntax: str) -> Command:
    return Command(lambda *groups: status_of(action, *groups), syntax, uses_field=True)


def reading(action: Callable[..., bytes], syntax: str) -> Command:
    return Command(lambda *groups: data_of(action, *groups), syntax, uses_field=True)


def span(first: str, more: str) -> range:
    """Requests give a count less one."""
    return range(int(first, 16), int(first, 16) + int(more, 16) + 1)
