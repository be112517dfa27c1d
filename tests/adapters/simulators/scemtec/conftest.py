import socket
from contextlib import ExitStack

import pytest

from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.wire import Background, TcpWire
from tests.support.stx_etx import Host


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start(cleanup):
    def start(*arguments, **options):
        reader = ScemtecReader(*arguments, **options)
        wire = TcpWire(reader)
        cleanup.enter_context(Background(wire))
        return reader, Host(cleanup.enter_context(socket.create_connection((wire.host, wire.port))))

    return start
