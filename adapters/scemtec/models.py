"""The one Scemtec model: every reader that speaks STX/ETX."""

from adapters.interface import Model
from adapters.scemtec.buffered import BufferedAdapter
from adapters.scemtec.commands.console import open_console
from adapters.scemtec.commands.table import COMMANDS
from adapters.scemtec.host import HostAdapter
from adapters.scemtec.notification import NotificationAdapter
from adapters.scemtec.scan import ScanAdapter
from adapters.scemtec.settings import ScemtecSettings

SCEMTEC = Model(
    "scemtec",
    ScemtecSettings,
    {
        "buffered": BufferedAdapter,
        "notification": NotificationAdapter,
        "scan": ScanAdapter,
        "host": HostAdapter,
    },
    COMMANDS,
    open_console,
)
