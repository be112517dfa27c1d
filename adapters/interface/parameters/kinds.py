"""How the bits of a parameter look in a file."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from ipaddress import IPv4Address
from typing import TypeAlias

Value: TypeAlias = bool | int | float | str

_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)


class Kind(ABC):
    @abstractmethod
    def decode(self, raw: int, bits: int) -> Value | None:
        """None for bits to which the manual gives no meaning."""

    @abstractmethod
    def encode(self, text: str, bits: int) -> int | None:
        """The bits for a value, which comes as text. None if it is not allowed."""

    @abstractmethod
    def allowed(self, bits: int) -> str:
        """What may be written, in words that can follow "must be"."""


@dataclass(frozen=True)
class Flag(Kind):
    inverted: bool = False

    def decode(self, raw: int, bits: int) -> Value | None:
        return bool(raw) != self.inverted if raw < 2 else None

    def encode(self, text: str, bits: int) -> int | None:
        truth = _TRUTH.get(text.lower())
        return None if truth is None else int(truth != self.inverted)

    def allowed(self, bits: int) -> str:
        return "true or false"


@dataclass(frozen=True)
class Number(Kind):
    """`low` and `high` are the reader's numbers; `step` is one of those in the name's unit."""

    low: int = 0
    high: int | None = None
    step: int = 1

    def decode(self, raw: int, bits: int) -> Value | None:
        return raw * self.step if raw in self._range(bits) else None

    def encode(self, text: str, bits: int) -> int | None:
        if re.fullmatch(r"(?i)0x[0-9a-f]{1,16}", text):
            number = int(text, 16)
        elif match := re.fullmatch(r"([0-9]{1,20})(\.0)?", text):
            number = int(match[1])
        else:
            return None
        raw, rest = divmod(number, self.step)
        return raw if not rest and raw in self._range(bits) else None

    def allowed(self, bits: int) -> str:
        raws = self._range(bits)
        steps = f" in steps of {self.step}" if self.step > 1 else ""
        return f"{raws[0] * self.step} to {raws[-1] * self.step}{steps}"

    def _range(self, bits: int) -> range:
        return range(self.low, 1 << bits if self.high is None else self.high + 1)


@dataclass(frozen=True)
class Choice(Kind):
    values: Mapping[int, Value]

    def decode(self, raw: int, bits: int) -> Value | None:
        return self.values.get(raw)

    def encode(self, text: str, bits: int) -> int | None:
        return next((raw for raw, v in self.values.items() if _plain(str(v)) == _plain(text)), None)

    def allowed(self, bits: int) -> str:
        return "one of " + ", ".join(map(str, self.values.values()))


class HexBytes(Kind):
    def decode(self, raw: int, bits: int) -> Value | None:
        return f"{raw:0{bits // 4}X}"

    def encode(self, text: str, bits: int) -> int | None:
        digits = re.sub(r"^0x|[\s:-]", "", text.lower())
        return int(digits, 16) if re.fullmatch(f"[0-9a-f]{{{bits // 4}}}", digits) else None

    def allowed(self, bits: int) -> str:
        return f"{bits // 4} hex digits in quotes"


class Ipv4(Kind):
    def decode(self, raw: int, bits: int) -> Value | None:
        return str(IPv4Address(raw))

    def encode(self, text: str, bits: int) -> int | None:
        try:
            return int(IPv4Address(re.sub(r"\b0+(?=[0-9])", "", text)))
        except ValueError:
            return None

    def allowed(self, bits: int) -> str:
        return "an IPv4 address"


def _plain(text: str) -> str | Decimal:
    """One spelling for a choice, however it was typed."""
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return Decimal(text)
    return re.sub(r"[\s_-]", "", text.lower())


FLAG, NUMBER, HEX, IPV4 = Flag(), Number(), HexBytes(), Ipv4()
