"""Keeps the command line off the ports of a gateway whose control socket it has not found.

Without `state_dir`, the folder depends on who has started the gateway, and how. Its HTTP address
does not. A reader that serves one client may drop the gateway for us, so we do not even try.
"""

import re
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException

from adapters.links.addresses import Endpoint, Port
from gateway.control.ports import readers_on
from gateway.control.wire import ControlError
from gateway.settings import Settings

ASK_S = 2
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def refuse_if_held(port: Port, settings: Settings) -> None:
    users = readers_on(port, {name: each.port for name, each in settings.readers.items()})
    if users and (held := _running_readers(settings.http.listen) & set(users)):
        raise ControlError(
            f"a gateway holds {port} for {', '.join(sorted(held))}, so it was left alone. Its "
            f"state is not in {settings.gateway.state_dir}: run this as its user, with its "
            "configuration, or set `state_dir` to its folder"
        )


def _running_readers(listen: Endpoint) -> set[str]:
    service = HTTPConnection(_LOOPBACK.get(listen.host, listen.host), listen.port, ASK_S)
    with suppress(OSError, HTTPException), closing(service):
        service.request("GET", "/metrics")
        text = service.getresponse().read().decode(errors="replace")
        return set(re.findall(r'^rfid_reader_up\{reader="(.+)"\}', text, re.MULTILINE))
    return set()
