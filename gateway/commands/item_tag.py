"""An ISO 15693 tag as `write_item` sees it, through the model's own commands.

The standard lets a tag do without system information, security status and DSFID.
"""

from collections.abc import Iterable
from contextlib import suppress
from itertools import groupby

from adapters.interface.commands import catalogue
from adapters.interface.commands.declaration import CommandError, Result, TagLacksCommandError
from gateway.commands.steps import Steps

# A tag that lacks a command says so, or keeps silent.
_MAY_LACK = ("tag_error", "no_tag", "unsupported")


class ItemTag:
    def __init__(self, steps: Steps, uid: bytes) -> None:
        self._steps = steps
        self._uid = uid
        self._block_count: int | None = None
        self.block_size = 0
        # In hex, as the commands have it. None if the tag has none.
        self.dsfid: str | None = None

    async def look(self) -> None:
        self.block_size = len(await self._read(0, 1))
        information = await self._information()
        self._block_count, self.dsfid = information.get("block_count"), information.get("dsfid")

    def blocks_for(self, size: int) -> int:
        return -(-size // self.block_size)

    async def memory(self, needed: int, wanted: int) -> bytes:
        """Up to the tag's end: the blocks of `needed` bytes, and of `wanted` if it gives them."""
        count = self.blocks_for(max(needed, wanted))
        count = min(count, self._block_count or count)
        memory = b""
        try:
            return await self._read(0, count)
        except CommandError as error:
            if error.code != "tag_error":
                raise
        for number in range(count):
            try:
                memory += await self._read(number, 1)
            except CommandError as error:
                if error.code != "tag_error" or (self._block_count and len(memory) < needed):
                    raise
                break
        return memory

    async def locked(self, count: int) -> set[int] | None:
        """Among the first blocks. None if the tag does not tell."""
        try:
            status = await self._steps.run(catalogue.SECURITY_STATUS, tag=self._uid, count=count)
        except CommandError as error:
            if error.code not in _MAY_LACK:
                raise
            return None
        return {number for number, locked in enumerate(status["locked"]) if locked}

    async def write(self, memory: bytes, numbers: Iterable[int]) -> None:
        """These blocks of `memory`, in this order. Each is read back."""
        size = self.block_size
        for _, run in groupby(enumerate(numbers), lambda each: each[1] - each[0]):
            first, *rest = (number for _, number in run)
            data = memory[first * size : (first + 1 + len(rest)) * size]
            await self._steps.run(
                catalogue.WRITE_BLOCKS, tag=self._uid, first_block=first, data=data
            )

    async def write_dsfid(self, value: str) -> None:
        """Afterwards `dsfid` has the value, or is None."""
        try:
            await self._steps.run(catalogue.WRITE_DSFID, tag=self._uid, value=value)
            self.dsfid = value
        except TagLacksCommandError:
            # Some readers show a zero for the DSFID of a tag that has none.
            if self.dsfid != "00":
                raise
            self.dsfid = None

    async def _information(self) -> Result:
        """A disturbed reply must not pass for a tag without a DSFID, so it is asked twice."""
        with suppress(CommandError):
            return await self._steps.run(catalogue.SYSTEM_INFO, tag=self._uid)
        await self._read(0, 1)
        try:
            return await self._steps.run(catalogue.SYSTEM_INFO, tag=self._uid)
        except CommandError as error:
            if error.code not in ("tag_error", "no_tag"):
                raise
            return {}

    async def _read(self, first: int, count: int) -> bytes:
        blocks = await self._steps.run(
            catalogue.READ_BLOCKS, tag=self._uid, first_block=first, count=count
        )
        return bytes.fromhex(blocks["data"])
