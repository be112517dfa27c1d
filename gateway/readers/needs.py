"""The keys of a reader's table that do nothing unless its reads have a certain detail."""

from adapters.interface.reports import Detail
from gateway.settings import ReaderConfig


def unmet(settings: ReaderConfig, detail: Detail, remedy: str | None) -> str | None:
    """The problem, if a key needs what the reads lack. Without a remedy, they lack nothing."""
    key, words, is_set = {
        "data": ("decode", "tag memory", settings.decodes_library),
        "rssi": ("min_rssi", "signal strength", settings.min_rssi is not None),
        "antenna": ("antenna_names", "antenna number", bool(settings.antenna_names)),
    }[detail]
    if not (remedy and is_set):
        return None
    return f"`{key}` has no effect, since the reads have no {words}; {remedy}"
