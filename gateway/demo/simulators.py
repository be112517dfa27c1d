"""The simulator of each model that names one."""

from pkgutil import resolve_name

from adapters.registry import MODELS
from adapters.simulators.declaration import Simulator

SIMULATED = [name for name, model in MODELS.items() if model.simulator]


def simulator_of(model: str) -> Simulator:
    simulator: Simulator = resolve_name(MODELS[model].simulator or "")
    return simulator
