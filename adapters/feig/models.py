"""The FEIG models, and the modes that each has."""

from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any

from adapters.feig.commands import table
from adapters.feig.modes.buffered import BufferedAdapter
from adapters.feig.modes.host.adapter import CprNotificationAdapter, HostAdapter
from adapters.feig.modes.notification.adapter import NotificationAdapter
from adapters.feig.modes.scan.adapter import ScanAdapter
from adapters.feig.operations.console import Console, open_console
from adapters.feig.parameters.memory import CprMemory, Lr1002Memory
from adapters.feig.probe import FeigProber
from adapters.feig.settings import CprSettings, FeigSettings, Lr1002Settings, ScanKeys
from adapters.feig.traffic.concealer import FeigConcealer
from adapters.feig.traffic.explainer import explain
from adapters.interface.adapter import Adapter
from adapters.interface.model import Model
from adapters.interface.traffic import Traffic

_LONG_RANGE_MODES: dict[str, type[Adapter[Any]]] = {
    "buffered": BufferedAdapter,
    "notification": NotificationAdapter,
    "scan": ScanAdapter,
    "host": HostAdapter,
}
_CPR_MODES: dict[str, type[Adapter[Any]]] = {
    "notification": CprNotificationAdapter,
    "scan": ScanAdapter,
    "host": HostAdapter,
}
_SIMULATORS = "adapters.simulators.feig.models"
_KEYS = ("pc_word", "model_confirmed", "swap_aisles", "reversed_aisles", *ScanKeys.model_fields)
_TRAFFIC = Traffic(FeigConcealer, explain, _KEYS)
_feig = partial(
    Model,
    console=open_console,
    prober=FeigProber,
    traffic=_TRAFFIC,
    asks_people_counter=attrgetter("asks_people_counter"),
    pause=Console.with_tags,
)

LR1002 = _feig(
    "feig-lr1002",
    Lr1002Settings,
    _LONG_RANGE_MODES,
    table.LR1002,
    parameters=Lr1002Memory,
    simulator=f"{_SIMULATORS}:LR1002",
)
CPR = _feig(
    "feig-cpr",
    CprSettings,
    _CPR_MODES,
    table.CPR,
    parameters=CprMemory,
    simulator=f"{_SIMULATORS}:CPR",
)
GENERIC = _feig(
    "feig-generic",
    FeigSettings,
    _LONG_RANGE_MODES,
    table.GENERIC,
    simulator=f"{_SIMULATORS}:GENERIC",
    traffic=replace(_TRAFFIC, guesses=("host", "scan")),
)

MODELS = (LR1002, CPR, GENERIC)
