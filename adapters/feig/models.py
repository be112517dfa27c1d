"""The FEIG models, and the modes that each has."""

from typing import Any

from adapters.feig.buffered import BufferedAdapter
from adapters.feig.commands import tables
from adapters.feig.commands.direct import open_console
from adapters.feig.host.adapter import CprNotificationAdapter, HostAdapter
from adapters.feig.notification import NotificationAdapter
from adapters.feig.scan.adapter import ScanAdapter
from adapters.feig.settings import CprSettings, FeigSettings, Lr1002Settings
from adapters.interface import Adapter, Model

_LONG_RANGE_MODES: dict[str, type[Adapter[Any]]] = {
    "buffered": BufferedAdapter,
    "notification": NotificationAdapter,
    "scan": ScanAdapter,
    "host": HostAdapter,
}

LR1002 = Model("feig-lr1002", Lr1002Settings, _LONG_RANGE_MODES, tables.LR1002, open_console)
GENERIC = Model("feig-generic", FeigSettings, _LONG_RANGE_MODES, tables.GENERIC, open_console)
CPR = Model(
    "feig-cpr",
    CprSettings,
    {
        "notification": CprNotificationAdapter,
        "scan": ScanAdapter,
        "host": HostAdapter,
    },
    tables.CPR,
    open_console,
)
