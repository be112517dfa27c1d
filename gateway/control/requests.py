"""What can be asked about readers and the configuration, and what comes back."""

from typing import Any

from msgspec import Struct, field

from adapters.interface.parameters.kinds import Value
from gateway.control.wire import Request


class Reload(Request):
    """Gives the mistakes for which the file was refused, if any."""


class Gather(Request):
    """Gives the service's part of a support bundle: files by name."""


class Borrow(Request):
    """Gives a `Loan`, as a stream that lasts for as long as the port is lent."""

    port: str


class Holder(Struct):
    reader: str
    online: bool
    about: str
    # The model that suits the device, as far as it has told.
    model: str | None


class Loan(Struct):
    """The port is free for the client unless one of its holders is online."""

    holders: list[Holder]


class ToReader(Request):
    """It brings the reader's table along, since the service may not have loaded that yet.

    Without a table, the one that the service runs with is meant.
    """

    reader: str = ""
    table: dict[str, Any] = field(default_factory=dict)


class Runs(ToReader):
    """Gives whether the service runs the reader with this table."""


class RunCommand(ToReader, kw_only=True):
    """Gives the command's result."""

    command: str
    arguments: dict[str, Any]


class Look(ToReader):
    """Gives a `Preview`, and changes nothing."""

    wanted: dict[str, Value] = field(default_factory=dict)
    # Whether what the table needs is wanted too, and where notifications are then to go.
    setup: bool = False
    destination: str | None = None


class Change(Struct, frozen=True):
    name: str
    old: Value
    new: Value
    reset: bool
    cuts_link: bool


class Preview(Struct):
    values: dict[str, Value]
    missing_blocks: list[str]
    changes: list[Change]
    # The changes that `setup` would take back.
    undone: list[str]
    resets: bool
    # Whether records that are still in the reader would be at risk.
    drops_unread: bool
    doubt: str | None
    advice: list[str]


class CountUnread(ToReader):
    """Gives, in words, what is in the reader and will not be fetched before a change."""


class Write(ToReader, kw_only=True):
    """Gives a `Written`. Nothing is written unless the changes are still exactly these."""

    changes: list[Change]
    # Whether the user has agreed to lose unread records.
    drop_unread: bool


class Written(Struct):
    blocks: list[str]
    reset: bool
