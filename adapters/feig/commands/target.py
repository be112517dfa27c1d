"""The one tag that a command is for, from finding it to the end of the command.

Inventories between commands undo a selection or an authentication, so each command does its own.
"""

from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from dataclasses import dataclass

from adapters.feig.operations import outcome
from adapters.feig.operations.console import Console
from adapters.feig.operations.inventory import Listing
from adapters.feig.protocol import codes, tag_commands, tags
from adapters.feig.protocol.tag_commands import Tag
from adapters.feig.session import TRIES
from adapters.interface.commands.declaration import CommandError
from adapters.interface.reports import is_iso15693_uid

ISO15693 = (tags.ISO15693,)
ISO14443 = (tags.ISO14443A, tags.ISO14443B)
EPC = (tags.EPC, tags.ISO18000_3M3)


@dataclass(frozen=True)
class Target:
    console: Console
    tag: Tag

    async def ask(self, request: bytes, command: int = codes.TAG_COMMAND) -> bytes:
        return outcome.of_tag(await self.console.ask(command, request), epc=self.tag.is_epc)

    async def tell(self, request: bytes, command: int = codes.TAG_COMMAND) -> bytes:
        return outcome.of_tag(await self.console.tell(command, request), epc=self.tag.is_epc)


async def look(console: Console) -> Listing:
    """An inventory that is complete, unless the field is disturbed for good."""
    if console.queries.is_cpr and console.queries.mode == "scan":
        raise CommandError("unsupported", "a CPR takes no tag commands while it is in scan mode")
    found = Listing()
    for _ in range(TRIES):
        await console.inventory.take(found)
        if found.complete:
            break
    return found


async def _find(console: Console, tag_id: bytes, types: Collection[int]) -> Tag:
    # An ISO 15693 id says what it is, and reaches even a tag that ignores inventories.
    if is_iso15693_uid(tag_id) and (not types or tags.ISO15693 in types):
        return Tag(tags.ISO15693, tag_id, tag_id, "iso15693")
    if (tag := (await look(console)).tags.get(tag_id)) is None:
        raise CommandError("no_tag", f"the tag {tag_id.hex().upper()} is not in the field")
    if types and tag.type not in types:
        raise CommandError("unsupported", f"the command does not suit a tag of type {tag.protocol}")
    return tag


@asynccontextmanager
async def reach(
    console: Console, tag_id: bytes, types: Collection[int] = (), *, select: bool = True
) -> AsyncIterator[Target]:
    """The tag, if it is of one of these types. One that needs it is selected."""
    if not 0 < len(tag_id) <= tag_commands.MAX_ID_BYTES:
        raise CommandError("bad_arguments", f"tag: must be 1 to {tag_commands.MAX_ID_BYTES} bytes")
    async with console.with_tags():
        target = Target(console, await _find(console, tag_id, types))
        if select and target.tag.needs_select:
            await target.ask(tag_commands.select(target.tag))
        yield target
