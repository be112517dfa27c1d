"""Arming an item against theft is writing one of the site's two AFI values, on any make."""

from collections.abc import Sequence
from typing import Any

from adapters.interface.commands.catalogue import Byte, Security
from adapters.interface.commands.declaration import Handler, Result

POLLED_GATE = (
    "in this mode the reader looks only when asked, so it sounds only while the gateway runs"
)


def idle_filter(turn_off: str) -> str:
    """For `setup`, on a reader that is no gate. The filter may well be meant."""
    return (
        "its AFI filter is on, so it reads no tag that has another AFI; if that is not meant, "
        f"set {turn_off} with `rfid-gateway reader params set`"
    )


def filter_field(afis: Sequence[int]) -> Result:
    """For the reply to `inventory`."""
    return {} if not afis or 0 in afis else {"afi_filter": [f"{afi:02X}" for afi in afis]}


def by_afi(write_afi: Handler) -> Handler:
    """Makes `set_security` from a model's `write_afi`. Its console must have `settings`."""

    async def set_security(console: Any, arguments: Security) -> Result:
        settings = console.settings
        afi = settings.afi_armed if arguments.armed else settings.afi_disarmed
        await write_afi(console, Byte(tag=arguments.tag, value=bytes.fromhex(afi)))
        return {"armed": arguments.armed, "afi": afi}

    return set_security
