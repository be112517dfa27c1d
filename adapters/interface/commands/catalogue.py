"""The commands that readers of more than one make have. A make declares its own beside them."""

from typing import Annotated, Literal

from pydantic import Field

from adapters.interface.commands.declaration import Arguments, Command, Hex, SecretHex
from adapters.interface.settings import Word

Bank = Annotated[Literal["reserved", "epc", "tid", "user"], Word]
BANK_NUMBERS = {"reserved": 0, "epc": 1, "tid": 2, "user": 3}
FOR_EVER = "A lock lasts for ever."

# Each area has two of the ten bits of a lock's mask and action, the first area the lowest.
_LOCK_AREAS = ("user", "tid", "epc", "access-password", "kill-password")
_LOCK_BITS = {
    "lock": (0b10, 0b10),
    "unlock": (0b10, 0b00),
    "permalock": (0b11, 0b11),
    "permaunlock": (0b11, 0b01),
}


class Output(Arguments):
    output: Annotated[str, Word] = Field(
        max_length=32, description="Such as relay1, output1, led1 or buzzer.", examples=["relay1"]
    )
    state: Annotated[Literal["on", "off", "flash"], Word] = Field(
        "on", description="What the output is to do."
    )
    duration_ms: int | None = Field(
        None, ge=1, le=6_553_400, description="For how long; without it, until further notice."
    )


class Clock(Arguments):
    time: str | None = Field(None, max_length=40, description="ISO 8601; by default now, in UTC.")


class AntennaChoice(Arguments):
    antenna: int = Field(ge=1, le=16, description="The antenna's number.", examples=[2])


class Raw(Arguments):
    function: str = Field(
        max_length=8,
        description="FEIG's control byte (B0), or Scemtec's function (6C20).",
        examples=["65"],
    )
    data: str = Field(
        "", max_length=16_384, repr=False, description="FEIG: hex. Scemtec: the characters."
    )


class OnTag(Arguments):
    tag: Hex = Field(description="The tag's id, as in events.", examples=["E004015012345678"])


class Blocks(OnTag):
    first_block: int = Field(0, ge=0, le=65_535, description="Where to start.")
    count: int = Field(1, ge=1, le=2048, description="How many blocks.")


class _Banked(Arguments):
    bank: Bank | None = Field(None, description="Of an EPC tag, whose blocks are 16-bit words.")
    password: SecretHex | None = Field(None, description="An EPC tag's access password.")


class Reading(_Banked, Blocks):
    pass


class Writing(_Banked, OnTag):
    first_block: int = Field(0, ge=0, le=65_535, description="Where to start.")
    data: Hex = Field(
        description="Whole blocks, in the tag's own byte order.", examples=["01020304"]
    )


class Byte(OnTag):
    value: Hex = Field(description="One byte.", examples=["07"])


class Security(OnTag):
    armed: bool = Field(description="Whether the item is to set off a gate's alarm.")


class BankLock(OnTag):
    area: Annotated[Literal["kill-password", "access-password", "epc", "tid", "user"], Word] = (
        Field(description="A bank, or one of the passwords.")
    )
    action: Annotated[Literal["lock", "unlock", "permalock", "permaunlock"], Word] = Field(
        "lock", description="The perma forms are for ever."
    )
    password: SecretHex | None = Field(None, description="The tag's access password.")

    def mask_and_action(self) -> tuple[int, int]:
        """As the air interface has them."""
        (mask, action), shift = _LOCK_BITS[self.action], 2 * _LOCK_AREAS.index(self.area)
        return mask << shift, action << shift


class Kill(OnTag):
    password: SecretHex = Field(description="The tag's kill password.")


INFO = Command("info", "reader", "Show product, firmware and device id.")
DIAGNOSTICS = Command("diagnostics", "reader", "Show the reader's own findings.")
SET_OUTPUT = Command("set_output", "reader", "Switch a relay, output, LED or buzzer.", Output)
INPUTS = Command("inputs", "reader", "Show the digital inputs.")
RF_ON = Command("rf_on", "reader", "Switch the field on.")
RF_OFF = Command("rf_off", "reader", "Switch the field off.")
RF_RESET = Command("rf_reset", "reader", "Drop the field for a moment, which resets all tags.")
GET_TIME = Command("get_time", "reader", "Show the reader's timer or clock.")
SET_TIME = Command("set_time", "reader", "Set the reader's timer or clock.", Clock)
SET_ANTENNA = Command("set_antenna", "reader", "Choose an antenna.", AntennaChoice)
TUNE_ANTENNA = Command("tune_antenna", "reader", "Tune the antenna.")
RESET = Command(
    "reset",
    "reader",
    "Restart the reader.",
    warning="Records in its buffer may be lost.",
    empties_buffer=True,
)
BUFFER_INFO = Command("buffer_info", "reader", "Show how full the reader's buffer is.")
WIPE_BUFFER = Command(
    "wipe_buffer",
    "reader",
    "Empty the reader's buffer.",
    warning="Unread records are lost.",
    empties_buffer=True,
)
RAW = Command(
    "raw",
    "reader",
    "Send any function of the manual, and show the reply.",
    Raw,
    warning="Nothing checks what this does to the reader or its tags.",
)

INVENTORY = Command("inventory", "tag", "List the tags in the field.")
READ_BLOCKS = Command("read_blocks", "tag", "Read tag memory.", Reading)
WRITE_BLOCKS = Command("write_blocks", "tag", "Write tag memory, and read it back.", Writing)
LOCK_BLOCKS = Command("lock_blocks", "tag", "Lock blocks.", Blocks, FOR_EVER)
SYSTEM_INFO = Command("system_info", "tag", "Show AFI, DSFID and the memory's size.", OnTag)
SECURITY_STATUS = Command("security_status", "tag", "Show which blocks are locked.", Blocks)
WRITE_AFI = Command("write_afi", "tag", "Write the AFI, and read it back.", Byte)
SET_SECURITY = Command("set_security", "tag", "Arm or disarm an item by its AFI.", Security)
LOCK_AFI = Command("lock_afi", "tag", "Lock the AFI.", OnTag, FOR_EVER)
WRITE_DSFID = Command("write_dsfid", "tag", "Write the DSFID, and read it back.", Byte)
LOCK_DSFID = Command("lock_dsfid", "tag", "Lock the DSFID.", OnTag, FOR_EVER)
SELECT = Command("select", "tag", "Put a tag into the selected state.", OnTag)
QUIET = Command("quiet", "tag", "Have a tag ignore inventories.", OnTag)
RESET_TO_READY = Command("reset_to_ready", "tag", "End the selected or quiet state.", OnTag)
LOCK_BANK = Command(
    "lock_bank",
    "tag",
    "Lock or unlock an area of an EPC tag.",
    BankLock,
    "A permanent lock lasts for ever, and any other needs the password to undo.",
)
KILL = Command("kill", "tag", "Kill an EPC tag.", Kill, "The tag will never answer again.")
