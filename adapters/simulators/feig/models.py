"""The FEIG models that can be simulated."""

from functools import partial

from adapters.simulators import resting
from adapters.simulators.declaration import Setup, Simulator
from adapters.simulators.feig import cpr
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002


def _with_buffer(kind: type[Lr1002], setup: Setup) -> Lr1002:
    if setup.factory_fresh:
        return kind.factory_fresh(faults=setup.faults)
    return kind(
        setup.mode,
        rssi=setup.mode != "scan",
        data_blocks=setup.data_blocks,
        keepalive_s=2,
        destination=setup.destination,
        source=setup.source,
        faults=setup.faults,
    )


def _gate(kind: type[Lr1002], setup: Setup) -> Lr1002:
    reader = _with_buffer(kind, setup)
    if setup.people_counter:
        reader.fit_people_counter()
    return reader


def _cpr(setup: Setup) -> cpr.Cpr:
    return cpr.Cpr(setup.mode, input_messages=setup.mode == "scan", faults=setup.faults)


_MODES = ("buffered", "notification", "scan", "host")

LR1002 = Simulator(_MODES, partial(_gate, Lr1002), resting_tags=resting.long_range_tags)
GENERIC = Simulator(_MODES, partial(_gate, GenericReader), resting_tags=resting.long_range_tags)
CPR = Simulator(cpr.MODES, _cpr, resting_tags=resting.desk_tags, dials=False)
