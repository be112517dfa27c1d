"""The Scemtec model that can be simulated."""

from adapters.simulators.declaration import Setup, Simulator
from adapters.simulators.scemtec.reader import MODES, ScemtecReader


def _build(setup: Setup) -> ScemtecReader:
    return ScemtecReader(
        setup.mode,
        smartread=setup.smartread,
        destination=setup.destination,
        source=setup.source,
        faults=setup.faults,
    )


def _keys(setup: Setup) -> dict[str, str]:
    record = {"record_end": "\r\n", "id_protocol": "iso15693"}
    if setup.smartread:
        return {"output": "smartread"} | record
    return record if setup.mode == "buffered" else {}


SCEMTEC = Simulator(MODES, _build, keys=_keys, smartread_modes=("notification", "scan"))
