"""Fixtures for tests of whole processes. They are wired to each other:

def test_a_read_arrives(gateway, readers, subscriber):
    gate = readers.add("gate")
    gateway.start()
    check_ledger(subscriber, "gate", pass_tags(gate, 3))
"""

import itertools
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from adapters.simulators.wire import Background
from tests.support.broker import Broker
from tests.support.gateway import Gateway
from tests.support.process import Process
from tests.support.proxy import Proxy
from tests.support.readers import Readers
from tests.support.subscriber import Subscriber

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
Process.may_fork = True

PROCESSES = pytest.StashKey[list]()
SHOWN_LINES = 60


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.failed:
        for process in item.stash.get(PROCESSES, []):
            report.sections.append((f"{process.name}'s log", "".join(process.lines[-SHOWN_LINES:])))
    return report


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def own(request, cleanup):
    """Takes a `Process`: shows its log if the test fails, and kills it at the end."""

    def own(process):
        request.node.stash.setdefault(PROCESSES, []).append(process)
        cleanup.callback(process.kill)
        return process

    return own


@pytest.fixture
def broker(own, tmp_path):
    """Running, and open to everybody."""
    broker = own(Broker(tmp_path / "broker"))
    broker.start()
    return broker


@pytest.fixture
def subscriber(cleanup, broker):
    """Subscribed to everything."""
    return cleanup.enter_context(Subscriber(broker.port))


@pytest.fixture
def make_gateway(own, broker, tmp_path):
    """Makes gateways that have a folder and an HTTP port each."""
    numbers = itertools.count(1)
    return lambda: own(Gateway(tmp_path / f"gateway-{next(numbers)}", broker.url))


@pytest.fixture
def gateway(make_gateway):
    """Named `pi`, pointed at `broker`, and not yet started."""
    return make_gateway()


@pytest.fixture
def readers(cleanup, gateway):
    """Adds simulated readers to `gateway`."""
    return Readers(gateway, cleanup.enter_context(Background()))


@pytest.fixture
def make_proxy(cleanup):
    """Makes a running `Proxy` in front of a port."""
    return lambda port, **options: cleanup.enter_context(Proxy(port, **options))
