"""The Scemtec model that can be simulated."""

from adapters.simulators.declaration import Setup, Simulator
from adapters.simulators.scemtec import settings
from adapters.simulators.scemtec.reader import MODES, ScemtecReader

_MULTIPLEXER_PORTS = 4


def _build(setup: Setup) -> ScemtecReader:
    afi = setup.gate_afi
    return ScemtecReader(
        setup.mode,
        antennas=_MULTIPLEXER_PORTS * setup.door,
        smartread=setup.smartread,
        system={} if afi is None else {settings.RELAY_USAGE: settings.RELAY_ON_TAG},
        iso15693={} if afi is None else {settings.AFI: afi},
        destination=setup.destination,
        source=setup.source,
        faults=setup.faults,
    )


def _keys(setup: Setup) -> dict[str, object]:
    record: dict[str, object] = {"record_end": "\r\n", "id_protocol": "iso15693"}
    if setup.smartread:
        return {"output": "smartread", **record}
    if setup.door:
        return {"antennas": [1, 2]}
    return record if setup.mode == "buffered" else {}


SCEMTEC = Simulator(
    MODES, _build, keys=_keys, smartread_modes=("notification", "scan"), door_modes=("host",)
)
