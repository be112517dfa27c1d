"""The models that can be simulated, under the names that the configuration gives them."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial

from adapters.simulators import resting
from adapters.simulators.faults import Faults
from adapters.simulators.feig import cpr
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.link import SimulatedReader
from adapters.simulators.scemtec.reader import MODES as SCEMTEC_MODES
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import Tag, iso15693


@dataclass(frozen=True)
class Setup:
    """What differs between one simulated reader and the next, in terms that fit every make."""

    mode: str
    _: KW_ONLY
    faults: Faults | None = None
    destination: tuple[str, int] | None = None
    source: str | None = None
    smartread: bool = False  # Scemtec: lines of text in place of AutoExec replies.
    data_blocks: int = 0  # FEIG with a buffer: how much tag memory its records carry.
    factory_fresh: bool = False  # Every model is delivered in host mode.


@dataclass(frozen=True)
class Model:
    modes: tuple[str, ...]  # The first is the default.
    build: Callable[[Setup], SimulatedReader]
    make_tag: Callable[[int], Tag] = iso15693
    resting_tags: Callable[[], dict[str, Tag]] = resting.vicinity_tags
    dials: bool = True  # In notification mode it calls `listen`; else it notifies on `port`.
    keys: Callable[[Setup], dict[str, str]] = lambda _: {}  # What a gateway cannot ask it.
    smartread_modes: tuple[str, ...] = ()

    def needs_destination(self, mode: str) -> bool:
        return self.dials and mode == "notification"


def _feig_with_buffer(kind: type[Lr1002], setup: Setup) -> Lr1002:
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


def _scemtec(setup: Setup) -> ScemtecReader:
    return ScemtecReader(
        setup.mode,
        smartread=setup.smartread,
        destination=setup.destination,
        source=setup.source,
        faults=setup.faults,
    )


def _scemtec_keys(setup: Setup) -> dict[str, str]:
    record = {"record_end": "\r\n", "id_protocol": "iso15693"}
    if setup.smartread:
        return {"output": "smartread"} | record
    return record if setup.mode == "buffered" else {}


def _feig_cpr(setup: Setup) -> cpr.Cpr:
    return cpr.Cpr(setup.mode, input_messages=setup.mode == "scan", faults=setup.faults)


_LONG_RANGE_MODES = ("buffered", "notification", "scan", "host")

MODELS = {
    "feig-lr1002": Model(
        _LONG_RANGE_MODES, partial(_feig_with_buffer, Lr1002), resting_tags=resting.long_range_tags
    ),
    "feig-generic": Model(
        _LONG_RANGE_MODES,
        partial(_feig_with_buffer, GenericReader),
        resting_tags=resting.long_range_tags,
    ),
    "feig-cpr": Model(cpr.MODES, _feig_cpr, resting_tags=resting.desk_tags, dials=False),
    "scemtec": Model(
        SCEMTEC_MODES, _scemtec, keys=_scemtec_keys, smartread_modes=("notification", "scan")
    ),
}
