"""Mifare Classic on a CPR (CPR 5.5, 7.4.1, 7.4.2, 9.2.3): each command authenticates for itself."""

from itertools import groupby
from typing import Annotated, Literal

from pydantic import Field

from adapters.common.blocks import as_result, compare, secret, split
from adapters.feig.commands import blocks
from adapters.feig.commands.target import Target, reach
from adapters.feig.operations import outcome
from adapters.feig.operations.console import Console
from adapters.feig.protocol import codes, tags
from adapters.feig.protocol.tag_commands import SELECTED
from adapters.interface.commands.catalogue import OnTag
from adapters.interface.commands.declaration import (
    Arguments,
    Command,
    CommandError,
    Result,
    SecretHex,
)
from adapters.interface.settings import Word

_VALUE = 0x30
_AUTHENTICATE = 0xB0
_KEY_IN_REQUEST = 0x08
_KEY_BYTES = 6
_BLOCK_BYTES = 16
_KEY_TYPES = {"a": 0, "b": 1}
_OPERATIONS = {"increment": 1, "decrement": 2, "copy": 3}
_TYPES = (tags.ISO14443A,)
# What stands between a trailer's two keys: the access bits, and a byte for the user.
_ACCESS = slice(6, 10)


class _KeyType(Arguments):
    key_type: Annotated[Literal["a", "b"], Word] = Field(
        "a", description="Which of a sector's two keys."
    )


class StoredKey(_KeyType):
    key_slot: int = Field(0, ge=0, le=15, description="The key's number in the reader.")
    key: SecretHex = Field(description="6 bytes.")


class _Keyed(_KeyType, OnTag):
    key: SecretHex | None = Field(None, description="6 bytes; without it, a key in the reader.")
    key_slot: int | None = Field(None, ge=0, le=15, description="Of that key; by default 0.")


class Proof(_Keyed):
    block: int = Field(ge=0, le=255, description="Any block of the sector.", examples=[4])


class Reading(_Keyed):
    first_block: int = Field(0, ge=0, le=255, description="Where to start.")
    count: int = Field(1, ge=1, le=256, description="How many blocks.")


class Writing(_Keyed):
    first_block: int = Field(ge=0, le=255, description="Where to start.", examples=[4])
    data: SecretHex = Field(description="Whole blocks, in the tag's own byte order.")
    trailer: bool = Field(False, description="Allow writing a sector's keys and access bits.")


class Value(_Keyed):
    block: int = Field(ge=1, le=255, description="The value block.", examples=[4])
    operation: Annotated[Literal["read", "set", "increment", "decrement", "copy"], Word] = Field(
        "read", description="What to do with it."
    )
    value: int | None = Field(None, ge=-(2**31), lt=2**31, description="To set, add or subtract.")
    to_block: int | None = Field(
        None, ge=1, le=255, description="Takes the result; in the same sector."
    )


STORE_KEY = Command(
    "store_mifare_key",
    "reader",
    "Store a key for Mifare Classic cards.",
    StoredKey,
    "The key that is in this slot cannot be read back, and is lost.",
)
AUTHENTICATE = Command("mifare_authenticate", "tag", "Try a key on a Mifare sector.", Proof)
READ = Command("mifare_read", "tag", "Authenticate to Mifare sectors, and read.", Reading)
WRITE = Command("mifare_write", "tag", "Authenticate, write and read back.", Writing)
VALUE = Command("mifare_value", "tag", "Read, set or change a Mifare value block.", Value)


def _trailer(block: int) -> int:
    """The last block of this one's sector. Those from block 128 on have 16 blocks, not 4."""
    return block | (3 if block < 128 else 15)


def _sectors(first: int, count: int) -> list[list[int]]:
    return [list(sector) for _, sector in groupby(range(first, first + count), _trailer)]


def _credentials(arguments: _Keyed) -> tuple[int, bytes]:
    """MODE, and what follows DB_ADR."""
    key = secret("key", arguments.key, _KEY_BYTES)
    if key and arguments.key_slot is not None:
        raise CommandError("bad_arguments", "give key or key_slot, not both")
    mode = SELECTED | (_KEY_IN_REQUEST if key else 0)
    return mode, bytes([_KEY_TYPES[arguments.key_type]]) + (key or bytes([arguments.key_slot or 0]))


async def _open(target: Target, block: int, credentials: tuple[int, bytes]) -> None:
    mode, key = credentials
    request = bytes([_AUTHENTICATE, mode, block]) + key
    reply = await target.console.tell(codes.CARD_COMMAND, request)
    outcome.of_tag(reply, at=f"block {block}: ")


def _without_keys(number: int, block: bytes) -> bytes:
    hidden = bytes(_KEY_BYTES)
    return hidden + block[_ACCESS] + hidden if number == _trailer(number) else block


async def _read(target: Target, numbers: list[int]) -> list[bytes]:
    found = await blocks.read(target, numbers[0], len(numbers))
    return list(map(_without_keys, numbers, found))


async def _write(target: Target, numbers: list[int], data: list[bytes]) -> None:
    await blocks.put(target, numbers[0], data)
    compare(numbers[0], list(map(_without_keys, numbers, data)), await _read(target, numbers))


async def store_key(console: Console, arguments: StoredKey) -> Result:
    key = secret("key", arguments.key, _KEY_BYTES)
    request = bytes([_KEY_TYPES[arguments.key_type], arguments.key_slot]) + key
    outcome.of_reader(await console.tell(codes.WRITE_MIFARE_KEY, request))
    return {}


async def authenticate(console: Console, arguments: Proof) -> Result:
    credentials = _credentials(arguments)
    async with reach(console, arguments.tag, _TYPES) as target:
        await _open(target, arguments.block, credentials)
    return {}


async def read(console: Console, arguments: Reading) -> Result:
    credentials, found = _credentials(arguments), []
    blocks.check_range(console, arguments.first_block, arguments.count)
    async with reach(console, arguments.tag, _TYPES) as target:
        for numbers in _sectors(arguments.first_block, arguments.count):
            await _open(target, numbers[0], credentials)
            found += await _read(target, numbers)
    return as_result(found)


def _check_trailer(number: int, block: bytes, *, allowed: bool) -> None:
    if not allowed:
        raise CommandError(
            "bad_arguments", f"block {number} holds its sector's keys; set trailer to write it"
        )
    # Each access bit stands there twice, once inverted. A card blocks the sector if they differ.
    bits = int.from_bytes(block[_ACCESS][:3], "little")
    if bits >> 12 != ~bits & 0xFFF:
        raise CommandError(
            "bad_arguments", f"block {number}: these access bits would block the sector for ever"
        )


async def write(console: Console, arguments: Writing) -> Result:
    credentials, first = _credentials(arguments), arguments.first_block
    data = dict(enumerate(split(arguments.data.get_secret_value(), _BLOCK_BYTES), first))
    blocks.check_range(console, first, len(data))
    for number, block in data.items():
        if number == _trailer(number):
            _check_trailer(number, block, allowed=arguments.trailer)
    async with reach(console, arguments.tag, _TYPES) as target:
        for numbers in _sectors(first, len(data)):
            await _open(target, numbers[0], credentials)
            await _write(target, numbers, [data[number] for number in numbers])
    return {"blocks": len(data)}


def _value_block(amount: int, address: int) -> bytes:
    plain, inverted = (each.to_bytes(4, "little", signed=True) for each in (amount, ~amount))
    return plain + inverted + plain + bytes([address, address ^ 0xFF]) * 2


def _check_value(arguments: Value, result_block: int) -> None:
    operation, trailer = arguments.operation, _trailer(arguments.block)
    counts = operation in ("increment", "decrement")
    mistakes = {
        "a sector's last block holds its keys": trailer in (arguments.block, result_block),
        "to_block: must be in the same sector": _trailer(result_block) != trailer,
        f"value: {operation} needs one": (counts or operation == "set") and arguments.value is None,
        f"value: {operation} takes none": operation in ("read", "copy")
        and arguments.value is not None,
        "value: must not be negative": counts and (arguments.value or 0) < 0,
        "to_block: copy needs one": operation == "copy" and arguments.to_block is None,
        f"to_block: {operation} takes none": operation not in _OPERATIONS
        and arguments.to_block is not None,
    }
    if mistake := next((words for words, made in mistakes.items() if made), None):
        raise CommandError("bad_arguments", mistake)


async def value(console: Console, arguments: Value) -> Result:
    credentials, block, amount = _credentials(arguments), arguments.block, arguments.value or 0
    result_block = arguments.to_block or block
    _check_value(arguments, result_block)
    async with reach(console, arguments.tag, _TYPES) as target:
        await _open(target, block, credentials)
        if arguments.operation == "set":
            await _write(target, [block], [_value_block(amount, block)])
        elif arguments.operation != "read":
            head = bytes([_VALUE, SELECTED, _OPERATIONS[arguments.operation], block])
            await target.tell(head + amount.to_bytes(4) + bytes([result_block]), codes.CARD_COMMAND)
        try:
            [found] = await blocks.read(target, result_block, 1)
        except CommandError as error:
            if arguments.operation == "read":
                raise
            raise CommandError("verify_failed", f"changed, but not read back: {error}") from None
    amount = int.from_bytes(found[:4], "little", signed=True)
    if len(found) != _BLOCK_BYTES or found != _value_block(amount, found[12]):
        raise CommandError("tag_error", f"block {result_block} is not a value block")
    return {"value": amount}
