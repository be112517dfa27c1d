"""The keys of a reader's table that do nothing unless the reader gives what they need."""

from adapters.interface.reports import Detail
from adapters.interface.settings import common_key
from adapters.registry import MODELS
from gateway.readers.door import MAX_VALID_TIME_S
from gateway.settings import ReaderConfig

_WORDS = {"data": "tag memory", "rssi": "signal strength", "antenna": "antenna number"}


def unmet(settings: ReaderConfig, detail: Detail, remedy: str | None) -> str | None:
    """The problem, if a key needs what the reads lack. Without a remedy, they lack nothing."""
    if not (remedy and (effect := _effect(settings, detail))):
        return None
    if detail == "order":
        return f"{effect}, since {remedy}"
    return f"{effect}, since the reads have no {_WORDS[detail]}; {remedy}"


def _effect(settings: ReaderConfig, detail: Detail) -> str | None:
    match detail:
        case "data" if common_key(settings, "security_gate"):
            return "a `gate_alarm` cannot name its item"
        case "data" if settings.decodes_library:
            return "`decode` has no effect"
        case "rssi" if settings.min_rssi is not None:
            return "`min_rssi` has no effect"
        case "antenna" | "order" if common_key(settings, "outside"):
            return "no `passage` is published"
        case "antenna" if settings.antenna_names:
            return "`antenna_names` has no effect"
    return None


def long_valid_time(name: str, settings: ReaderConfig, valid_time_s: float | None) -> str | None:
    """The problem, if a door's reader keeps quiet about a tag for too long."""
    if not valid_time_s or valid_time_s <= MAX_VALID_TIME_S:
        return None
    cause = f"the valid time of {valid_time_s:g} s hides a tag that turns round"
    return unmet(settings, "order", f"{cause}; run `rfid-gateway reader setup {name}`")


def counts_visitors(settings: ReaderConfig) -> bool:
    if not common_key(settings, "people_counter"):
        return False
    asks = MODELS[settings.model].asks_people_counter
    return asks is not None and asks(settings)


def counter_unasked(settings: ReaderConfig) -> str | None:
    """The problem, if the key is set for a reader whose adapter does nothing with it."""
    if not common_key(settings, "people_counter") or counts_visitors(settings):
        return None
    return (
        "no visitors are counted: the gateway cannot ask this reader for a people counter. That "
        "takes a model that can have one, and a `port` that carries requests; "
        "see docs/how-to/count-visitors.md, or take `people_counter` out"
    )
