"""Talks to readers. Knows nothing of MQTT, SQLite or Prometheus, and never imports `gateway`.

The names in `__all__` are the adapter interface, the project's only Python API.
"""

from adapters.interface.adapter import Adapter, Sink
from adapters.interface.errors import ReaderError
from adapters.interface.model import Model
from adapters.interface.reports import (
    Alarm,
    Antenna,
    Identity,
    Input,
    Loss,
    Read,
    Report,
    Undecodable,
)
from adapters.interface.settings import ReaderSettings
from adapters.links.link import Link
from adapters.links.pool import Links

__all__ = [
    "Adapter",
    "Alarm",
    "Antenna",
    "Identity",
    "Input",
    "Link",
    "Links",
    "Loss",
    "Model",
    "Read",
    "ReaderError",
    "ReaderSettings",
    "Report",
    "Sink",
    "Undecodable",
]
