"""The keys that FEIG readers add, and what each model lets us assume."""

import re
from typing import ClassVar, Literal

from pydantic import Field, SecretStr, field_validator

from adapters.feig.scan.keys import ScanKeys
from adapters.feig.tags import Dialect
from adapters.settings import ReaderSettings

# Where a reader listens for its host, as delivered (5.24).
FACTORY_PORT = 10001


class FeigSettings(ScanKeys, ReaderSettings):
    # Whose parameter blocks the reader has; None if we assume nothing of them.
    family: ClassVar[str | None] = None
    # The kinds of frame that the reader may take, the better one first.
    frame_kinds: ClassVar[tuple[Literal["advanced", "standard"], ...]] = ("advanced", "standard")

    password: SecretStr | None = None
    """8 hex digits, for a reader that asks for a login (READER-ID)."""
    pc_word: bool = False
    """The reader sends the PC word in front of an EPC; leave it out of `tag.id`."""
    input_poll_ms: int = Field(250, ge=0, le=60_000)
    """How often to ask for the digital inputs; 0 is never."""

    @field_validator("password")
    @classmethod
    def _four_bytes(cls, password: SecretStr | None) -> SecretStr | None:
        if password is None:
            return None
        digits = re.sub(r"^0x|[\s:-]", "", password.get_secret_value().lower())
        if not re.fullmatch(r"[0-9a-f]{8}", digits):
            raise ValueError("a reader's password (READER-ID) is 8 hex digits")
        return SecretStr(digits)

    @property
    def dialect(self) -> Dialect:
        return Dialect("iso18000-3m3" if self.family == "lr1002" else "epc-gen2", self.pc_word)


class Lr1002Settings(FeigSettings):
    family = "lr1002"
    frame_kinds = ("advanced",)


class CprSettings(FeigSettings):
    """Its factory line settings (CPR 4.2) are those of the LR1002, and our defaults."""

    family = "cpr"
    frame_kinds = ("standard",)
