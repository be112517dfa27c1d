"""Talks to readers. Knows nothing of MQTT, SQLite or Prometheus, and never imports `gateway`.

The names in `__all__` are the adapter interface, the project's only Python API.
"""

from adapters.errors import ReaderError
from adapters.interface import Adapter, Model, Sink
from adapters.links.link import Link
from adapters.links.pool import Links
from adapters.reports import Alarm, Antenna, Identity, Input, Loss, Read, Report, Undecodable
from adapters.settings import ReaderSettings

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
