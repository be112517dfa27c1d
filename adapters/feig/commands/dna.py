"""ICODE DNA, authenticated by the reader with a key that it keeps (7.15, 8.1.14)."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from pydantic import Field

from adapters.common.blocks import as_result, secret
from adapters.feig.commands import blocks
from adapters.feig.commands.target import ISO15693, Target, reach
from adapters.feig.operations import outcome
from adapters.feig.operations.console import Console
from adapters.feig.protocol import codes, tag_commands
from adapters.interface.commands.catalogue import Blocks, OnTag
from adapters.interface.commands.declaration import Arguments, Command, Hex, Result, SecretHex

_AUTHENTICATE = 0x35
_KEY_BYTES = 16
# MODE and AUTH-MODE of [0xA3].
_EEPROM = 0x01
_AES = 5
# AUTH_MODE: the reader has the key, and neither CRYPTO_TIME nor RSP_LEN follows. CSI: AES-128.
_BY_READER = bytes([0x08, 0x00])
_TAM1 = 0x00
_MAM1 = 0x80
_STANDARD_PURPOSE = 0x00


class _Slot(Arguments):
    key_slot: int = Field(0, ge=0, le=3, description="The key's number, in reader and tag.")


class AesKey(_Slot):
    key: SecretHex = Field(description="16 bytes.")


class Proof(_Slot, OnTag):
    mutual: bool = Field(False, description="The reader proves itself to the tag as well.")


class Reading(_Slot, Blocks):
    pass


class Writing(_Slot, OnTag):
    first_block: int = Field(0, ge=0, le=65_535, description="Where to start.")
    data: Hex = Field(
        description="Whole blocks, in the tag's own byte order.", examples=["01020304"]
    )


STORE_KEY = Command(
    "store_aes_key",
    "reader",
    "Store an AES key for ICODE DNA tags.",
    AesKey,
    "The key that is in this slot cannot be read back, and is lost.",
)
AUTHENTICATE = Command("dna_authenticate", "tag", "Check that an ICODE DNA has a key.", Proof)
READ = Command("dna_read", "tag", "Authenticate to an ICODE DNA, and read.", Reading)
WRITE = Command("dna_write", "tag", "Authenticate to an ICODE DNA, write and read back.", Writing)


async def store_key(console: Console, arguments: AesKey) -> Result:
    key = secret("key", arguments.key, _KEY_BYTES)
    request = bytes([_EEPROM, arguments.key_slot, _AES, _KEY_BYTES]) + key
    outcome.of_reader(await console.tell(codes.WRITE_AES_KEY, request))
    return {}


@asynccontextmanager
async def _authenticated(
    console: Console, tag_id: bytes, slot: int, *, mutual: bool = True
) -> AsyncIterator[Target]:
    message = bytes([_MAM1, slot, _STANDARD_PURPOSE] if mutual else [_TAM1, slot])
    async with reach(console, tag_id, ISO15693) as target:
        head = bytes([_AUTHENTICATE]) + tag_commands.addressed(target.tag) + _BY_READER
        await target.tell(head + len(message).to_bytes(2) + message)
        yield target


async def authenticate(console: Console, arguments: Proof) -> Result:
    async with _authenticated(console, arguments.tag, arguments.key_slot, mutual=arguments.mutual):
        return {}


async def read(console: Console, arguments: Reading) -> Result:
    blocks.check_range(console, arguments.first_block, arguments.count)
    async with _authenticated(console, arguments.tag, arguments.key_slot) as target:
        return as_result(await blocks.read(target, arguments.first_block, arguments.count))


async def write(console: Console, arguments: Writing) -> Result:
    async with _authenticated(console, arguments.tag, arguments.key_slot) as target:
        return await blocks.write(target, arguments.first_block, arguments.data)
