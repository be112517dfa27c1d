"""The key `device_id`, which pins a reader."""

import re

from adapters.interface.errors import WrongDeviceError
from adapters.interface.reports import Identity
from adapters.interface.settings import ReaderSettings, common_key


def pin_of(settings: ReaderSettings) -> str | None:
    pin: str | None = common_key(settings, "device_id")
    return pin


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
