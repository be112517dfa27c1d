"""Arming an item against theft is writing one of the site's two AFI values, on any make."""

from typing import Any

from adapters.interface.commands.catalogue import Byte, Security
from adapters.interface.commands.declaration import Handler, Result

POLLED_GATE = (
    "in this mode the reader looks only when asked, so it sounds only while the gateway runs"
)


def by_afi(write_afi: Handler) -> Handler:
    """Makes `set_security` from a model's `write_afi`. Its console must have `settings`."""

    async def set_security(console: Any, arguments: Security) -> Result:
        settings = console.settings
        afi = settings.afi_armed if arguments.armed else settings.afi_disarmed
        await write_afi(console, Byte(tag=arguments.tag, value=bytes.fromhex(afi)))
        return {"armed": arguments.armed, "afi": afi}

    return set_security
