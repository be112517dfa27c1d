"""What the commands of all tag families share: status values (3.2), and finding the tag."""

import re
from collections.abc import Sequence

from adapters.interface.commands.declaration import CommandError
from adapters.interface.errors import DecodeError
from adapters.scemtec.operations.console import Console
from adapters.scemtec.protocol import codes

_OK = "0"
_NO_TAG = "1"
REJECTED = "9"
_STATUS = {
    _NO_TAG: "no such tag answers",
    "2": "a collision or a CRC error",
    "3": "a weak collision",
    "4": "the tag was not halted or written as asked",
    "5": "another tag answered",
    "6": "the tag is write-protected",
    "7": "the tag had too little power to write or lock",
    "8": "the block does not exist",
    REJECTED: "the tag rejects the command or its parameters",
    "A": "an unspecified error",
    "B": "the reader could not verify what it wrote",
    **dict.fromkeys("CDEF", "an error that the tag's maker defines"),
}
_DATA = re.compile(r"0y((?:[0-9A-Fa-f]{2})+)")


def check(statuses: str) -> None:
    """One status, or one for each block."""
    if not statuses:
        raise DecodeError("the reply has no status")
    for status in statuses.upper():
        if status not in _STATUS and status != _OK:
            raise DecodeError("the reply has no status that the manual knows")
        if status != _OK:
            words = f"{_STATUS[status]} (status {status})"
            raise CommandError("no_tag" if status == _NO_TAG else "tag_error", words)


def check_password(reply: str, kind: str) -> None:
    """A tag answers a wrong password with silence, as if it were gone."""
    try:
        check(reply[:1])
    except CommandError as error:
        raise CommandError("tag_error", f"{error}; is the {kind} password right?") from None


def data(reply: str) -> bytes:
    """From a status, a data flag and hex digits."""
    check(reply[:1])
    if not (found := _DATA.fullmatch(reply)):
        raise DecodeError("the reply has no data")
    return bytes.fromhex(found[1])


def antennas(console: Console) -> Sequence[int]:
    """Where to look for tags. 0 is the antenna that is switched on."""
    if console.state.antenna:
        return [console.state.antenna]
    return (console.settings.mode == "host" and console.settings.antennas) or [0]


async def switch_to(console: Console, antenna: int) -> None:
    if not antenna:
        return
    if console.polls and not console.settings.antennas and not console.state.polled_antenna:
        status = await console.call(codes.GET_ANTENNA)
        console.state.polled_antenna = await console.queries.antenna(status)
    await console.call(codes.SET_ANTENNA, await console.queries.antenna_choice(antenna))


async def find(console: Console, probes: dict[str, str]) -> tuple[str, str]:
    """Try harmless functions at each antenna. Returns the first that a tag answers, and how."""
    failures: list[CommandError] = []
    for antenna in antennas(console):
        await switch_to(console, antenna)
        for function, parameters in probes.items():
            try:
                reply = await console.call(function, parameters)
                check(_NO_TAG if reply.startswith(_NO_TAG) else _OK)
            except CommandError as error:
                failures.append(error)
            else:
                return function, reply
    raise min(failures, key=lambda error: error.code == "unsupported")
