"""The key `device_id`, which pins a reader."""

import inspect
import re

from adapters.interface.errors import WrongDeviceError
from adapters.interface.reports import Identity
from adapters.interface.settings import ReaderSettings


def pin_of(settings: ReaderSettings) -> str | None:
    """A model that declares a `device_id` of its own means something else by it."""
    declaring = next(c for c in type(settings).__mro__ if "device_id" in inspect.get_annotations(c))
    return settings.device_id if declaring is ReaderSettings else None


def is_pinned(pin: str, device_id: str | None) -> bool:
    """However it was copied. TOML turns 0x1234ABCD into decimal digits, and so do some labels."""
    if device_id is None:
        return False
    ours, theirs = (
        re.sub(r"^0X|[\s:-]", "", each.upper()).lstrip("0") for each in (pin, device_id)
    )
    return ours == theirs or bool(
        re.fullmatch("[0-9A-F]+", theirs) and ours == str(int(theirs, 16))
    )


def check_pin(pin: str | None, identity: Identity) -> None:
    if pin and not is_pinned(pin, identity.device_id):
        found = f"device {identity.device_id}" if identity.device_id else "one that tells no id"
        raise WrongDeviceError(
            f"this is not device {pin}, which `device_id` pins, but {found}, so it is not used. "
            "Have two ports swapped names? If the reader was replaced, change `device_id`"
        )
