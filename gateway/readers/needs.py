"""The keys of a reader's table that do nothing unless its reads have a certain detail."""

from adapters.interface.reports import Detail
from adapters.interface.settings import common_key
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
