"""The FEIG models that can be simulated."""

from dataclasses import replace
from functools import partial

from adapters.simulators import resting
from adapters.simulators.declaration import Setup, Simulator
from adapters.simulators.feig import cpr, cpr_cfg
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002

_RELAY_S = 2.0
_GATE_VALID_TIME_S = 1.0


def _with_buffer(kind: type[Lr1002], setup: Setup) -> Lr1002:
    if setup.factory_fresh:
        return kind.factory_fresh(faults=setup.faults)
    is_gate = setup.gate_afi is not None
    return kind(
        setup.mode,
        rssi=setup.mode != "scan",
        data_blocks=setup.data_blocks,
        afi=setup.gate_afi,
        relay_s=_RELAY_S * is_gate,
        valid_time_s=_GATE_VALID_TIME_S * is_gate,
        multiplexer=setup.door or None,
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


def _generic_keys(setup: Setup) -> dict[str, object]:
    return {} if setup.gate_afi is None else {"afi_filter_confirmed": True}


def _cpr(setup: Setup) -> cpr.Cpr:
    reader = cpr.Cpr(setup.mode, input_messages=setup.mode == "scan", faults=setup.faults)
    if setup.gate_afi is not None:
        reader.parameters[cpr_cfg.AFI_FILTER] = 1
        reader.parameters[cpr_cfg.AFI] = setup.gate_afi
        reader.parameters[cpr_cfg.TAG_DETECT] |= cpr_cfg.TAG_DETECT_BITS["buzzer"]
    return reader


LR1002 = Simulator(
    ("buffered", "notification", "scan", "host"),
    partial(_gate, Lr1002),
    resting_tags=resting.long_range_tags,
    door_modes=("buffered", "notification"),
    sends_memory=True,
    counts_people=True,
)
GENERIC = replace(LR1002, build=partial(_gate, GenericReader), keys=_generic_keys)
CPR = Simulator(cpr.MODES, _cpr, resting_tags=resting.desk_tags, dials=False)
