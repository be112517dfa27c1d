"""The commands that only Scemtec readers have."""

from typing import Annotated, Literal

from pydantic import Field

from adapters.interface.commands.catalogue import FOR_EVER, OnTag
from adapters.interface.commands.declaration import Arguments, Command, SecretHex
from adapters.interface.settings import Word


class Eas(OnTag):
    state: Annotated[Literal["on", "off"], Word] = Field(description="On arms the tag.")


class Password(Arguments):
    key: SecretHex = Field(description="The password or key.")
    kind: Annotated[Literal["password", "hitag-aes", "hitag-pro"], Word] = Field(
        "password", description="The reader's password buffer, or a Hitag key."
    )


SET_EAS = Command("set_eas", "tag", "Set or clear an ICODE SLI tag's EAS flag.", Eas)
LOCK_EAS = Command("lock_eas", "tag", "Lock the EAS flag.", OnTag, FOR_EVER)
EAS_ALARM = Command("eas_alarm", "tag", "Show whether a tag in the field has its EAS flag set.")
SET_KEY = Command("set_key", "reader", "Give the reader a tag password or a Hitag key.", Password)
