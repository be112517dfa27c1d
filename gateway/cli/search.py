"""Looking for the readers on a port, which a running gateway lends unless it is reading there."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from adapters.interface.errors import LinkError, ReaderError
from adapters.interface.probe import search
from adapters.interface.probe.declaration import Finding
from adapters.interface.probe.wire import Patience
from adapters.links.addresses import Port
from adapters.registry import all_probers
from gateway.control.access import HANDOVER_S, HANDOVER_STEP_S
from gateway.control.client import Client
from gateway.control.requests import Borrow, Holder, Loan
from gateway.control.wire import ControlError

PATIENCE = Patience()


@contextmanager
def borrowed(service: Client | None, port: Port) -> Iterator[list[Holder]]:
    """The readers that the service has on this port. Unless one is online, it is ours meanwhile."""
    if service is None:
        yield []
        return
    with closing(service.follow(Borrow(port=str(port)), Loan)) as loans:
        yield next(loans).holders


def find(
    port: Port, tell: Callable[[str], None], *, bus: bool = False, just_freed: bool = False
) -> list[Finding]:
    patient_until = time.monotonic() + HANDOVER_S * just_freed
    while True:
        try:
            return asyncio.run(search.probe(port, all_probers(), tell, PATIENCE, bus=bus))
        except ReaderError as error:
            if not isinstance(error, LinkError) or time.monotonic() >= patient_until:
                raise ControlError(str(error)) from None
        time.sleep(HANDOVER_STEP_S)
