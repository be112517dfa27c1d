"""`write_item`: makes a tag a library's item.

A tag can leave after any block, and ISO 28560-2 has no checksum to show a mix of two items. So the
first bytes become `UNFINISHED` before anything else changes, and get their value last. Meanwhile
the memory is no item in any format. No error repeats an id that may be a patron's.
"""

from contextlib import suppress

import msgspec

from adapters.interface.commands.declaration import CommandError, Result
from adapters.interface.errors import ReaderError
from gateway.commands.item_tag import ItemTag
from gateway.commands.steps import Steps
from gateway.decode import danish, library
from gateway.decode.encoding import encode
from gateway.decode.item import USAGES, Library
from gateway.decode.library import UNFINISHED
from gateway.item_command import Item
from gateway.settings import ReaderConfig

DSFIDS = {"iso28560-2": "06", "iso28560-3": "3E"}
# So much is looked at to tell whether a tag is in use. Some gates read no more than that either.
HEAD_BYTES = 32
# So much is cleared of an older item, and read to name an item that is in the way.
MOST_BYTES = 256

_USAGE_CODES = {name: code for code, name in USAGES.items()}


async def write_item(steps: Steps, item: Item) -> Result:
    encoded = encode(_library(item))
    tag = ItemTag(steps, item.tag)
    async with steps.paused():
        await tag.look()
        old = await tag.memory(len(encoded), danish.BASIC_SIZE)
        # A write that broke off may have left an older item's rest.
        if clears := item.overwrite or old.startswith(UNFINISHED):
            old = await tag.memory(len(encoded), MOST_BYTES)
        new = _fitted(encoded, tag, len(old))
        if not (item.overwrite or _is_free(old, new, tag.block_size)):
            content = _content(await tag.memory(len(old), MOST_BYTES), steps.settings)
            advice = "nothing was written. To replace that, set `overwrite` (--overwrite)"
            raise CommandError("refused", f"{content}; {advice}")
        rest = old[len(new) :]
        wanted = new + (_cleared(rest, tag.block_size) if clears else rest)
        if wanted != old:
            wanted = await _check_blocks(tag, old, wanted, len(new))
        await _check_dsfid(tag, DSFIDS[item.format])
        try:
            await _write(tag, old, wanted, DSFIDS[item.format], len(new))
        finally:
            if steps.reader and wanted != old:
                steps.reader.sink.tag_written(item.tag)
    return _result(tag, new, steps.settings)


def _library(item: Item) -> Library:
    return Library(
        item.format,
        item.item_id,
        item.owner,
        usage_code=_USAGE_CODES[item.usage],
        part=item.part,
        parts=item.parts,
    )


def _fitted(encoded: bytes, tag: ItemTag, room: int) -> bytes:
    """In whole blocks. Zeros at the end may be left off a tag that ends there too."""
    item = library.decode(encoded)
    sizes = range(len(encoded.rstrip(b"\0")), len(encoded) + 1)
    needed = next(size for size in sizes if library.decode(encoded[:size]) == item)
    if needed > room:
        raise CommandError(
            "refused",
            f"the tag is too small: the item needs {needed} bytes, and it has {room}; "
            "nothing was written",
        )
    return encoded.ljust(tag.blocks_for(len(encoded)) * tag.block_size, b"\0")[:room]


def _blocks(memory: bytes, size: int) -> list[bytes]:
    return [memory[at : at + size] for at in range(0, len(memory), size)]


def _marked(memory: bytes, tag: ItemTag) -> bytes:
    size = tag.blocks_for(len(UNFINISHED)) * tag.block_size
    return UNFINISHED.ljust(size, b"\0") + memory[size:]


def _is_free(old: bytes, new: bytes, block_size: int) -> bool:
    """What does not decode may be a damaged item, so only what is known to be none is free."""
    if old.startswith(UNFINISHED) or library.is_blank(old[:HEAD_BYTES]):
        return True
    if any(map(danish.is_template, (old, library.turned(old)))):
        return True
    if old[0] or block_size >= len(UNFINISHED):
        return False
    # With blocks smaller than the mark, a write can also break off within that.
    ours = [_blocks(each.ljust(len(old), b"\0"), block_size) for each in (new, UNFINISHED)]
    return all(
        library.is_blank(block) or any(block == blocks[number] for blocks in ours)
        for number, block in enumerate(_blocks(old[:HEAD_BYTES], block_size))
    )


def _content(old: bytes, settings: ReaderConfig) -> str:
    if (item := library.decode(old, with_3m=True)) is None:
        return "the tag holds data, which may be a damaged item"
    if item.is_patron:
        return "the tag is a patron's card"
    if library.publishable(old, settings).library is None:
        return "the tag holds an item or a patron's card in 3M's layout"
    return f"the tag already holds the item {item.item_id!r}"


def _cleared(rest: bytes, block_size: int) -> bytes:
    return b"".join(
        block if library.is_blank(block) else bytes(block_size)
        for block in _blocks(rest, block_size)
    )


async def _check_blocks(tag: ItemTag, old: bytes, wanted: bytes, size: int) -> bytes:
    """What the memory is to become. A locked block behind the item's `size` stays as it is."""
    own = range(tag.blocks_for(size))
    if (locked := await tag.locked(tag.blocks_for(len(old)))) is None:
        locked = set()
        for number in sorted({*own, *_changed(old, wanted, tag)}):
            try:
                await tag.write(old, [number])  # This changes nothing, and shows whether it could.
            except CommandError as error:
                if error.code != "tag_error":
                    raise
                locked.add(number)
    if in_the_way := sorted(locked.intersection(own)):
        raise CommandError(
            "refused", f"the tag is locked, at block {in_the_way[0]}; nothing was written"
        )
    pairs = zip(_blocks(old, tag.block_size), _blocks(wanted, tag.block_size), strict=True)
    return b"".join(pair[number not in locked] for number, pair in enumerate(pairs))


async def _check_dsfid(tag: ItemTag, dsfid: str) -> None:
    """No command tells whether it is locked, but writing the value that it has does."""
    if tag.dsfid is None or tag.dsfid == dsfid:
        return
    try:
        await tag.write_dsfid(tag.dsfid)
    except CommandError as error:
        if error.code != "tag_error":
            raise
        raise CommandError(
            "refused",
            f"the tag's DSFID seems locked at {tag.dsfid}, and this format needs {dsfid} "
            f"({error}); nothing was written",
        ) from None


def _changed(old: bytes, wanted: bytes, tag: ItemTag) -> list[int]:
    pairs = zip(_blocks(old, tag.block_size), _blocks(wanted, tag.block_size), strict=True)
    return [number for number, (was, becomes) in enumerate(pairs) if was != becomes]


async def _write(tag: ItemTag, old: bytes, wanted: bytes, dsfid: str, size: int) -> None:
    head = range(tag.blocks_for(len(UNFINISHED)) if wanted != old else 0)
    marked = _marked(old, tag)
    try:
        await tag.write(marked, head)
        # Other systems choose their decoder by the DSFID, so it changes while there is no item.
        if tag.dsfid not in (None, dsfid):
            await tag.write_dsfid(dsfid)
        await tag.write(wanted, [each for each in _changed(old, wanted, tag) if each not in head])
        await tag.write(wanted, reversed(head))
        if await tag.memory(size, size) != wanted[:size]:
            raise CommandError("verify_failed", "the tag does not hold what was written")
    except (CommandError, ReaderError) as error:
        failure = error if isinstance(error, CommandError) else CommandError.of(error)
        if failure.code in ("verify_failed", "tag_error"):
            # A block that was written wrong could be part of another id.
            with suppress(CommandError, ReaderError):
                await tag.write(marked, head)
        raise CommandError(
            failure.code,
            f"{failure}. The tag may hold no item now; lay it on the reader, and write it again",
        ) from None


def _result(tag: ItemTag, memory: bytes, settings: ReaderConfig) -> Result:
    item = library.publishable(memory, settings).library
    result: Result = {"library": msgspec.to_builtins(item)}
    warnings = []
    if tag.dsfid:
        result["dsfid"] = tag.dsfid
    else:
        warnings.append("the tag has no DSFID, by which other systems may tell the format")
    sizes = range(HEAD_BYTES, len(memory) + tag.block_size, tag.block_size)
    if (size := next((n for n in sizes if library.decode(memory[:n])), 0)) > HEAD_BYTES:
        warnings.append(f"a reader must read {tag.blocks_for(size)} blocks to name this item")
    return result | ({"warnings": warnings} if warnings else {})
