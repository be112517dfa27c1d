"""The pages of ISO 14443A tags such as NTAG and Mifare Ultralight (28.1, 29.1).

The manual says "block" for what their data sheets call a page, and "page" for four of them.
"""

from pydantic import SecretBytes

from adapters.common.blocks import as_result, compare, numbered, secret, split
from adapters.interface.commands import catalogue
from adapters.interface.commands.declaration import Result
from adapters.interface.errors import DecodeError
from adapters.scemtec.commands import tag_access
from adapters.scemtec.operations.console import Console

UID_BYTES = (4, 7, 10)
PAGES = 256
PAGE_BYTES = 4
PAGES_AT_ONCE = 4


async def _reach(console: Console, uid: bytes, password: SecretBytes | None) -> None:
    digits = secret("password", password).hex().upper()
    _, status = await tag_access.find(console, {"6F42": uid.hex().upper()})
    tag_access.check(status)
    if digits:
        tag_access.check_password(await console.call("8F43", digits), "access")


async def _read(console: Console, numbers: range) -> list[bytes]:
    # A read that runs past the tag's end wraps round to page 0; one that begins there fails.
    if (len(numbers) - 1) % PAGES_AT_ONCE:
        await _read(console, numbers[-1:])
    content = b""
    for first in numbers[::PAGES_AT_ONCE]:
        pages = tag_access.data(await console.call("4F40", f"{first:02X}"))
        if len(pages) != PAGES_AT_ONCE * PAGE_BYTES:
            raise DecodeError(f"the reply does not hold {PAGES_AT_ONCE} pages")
        content += pages
    return split(content, PAGE_BYTES)[: len(numbers)]


async def read_blocks(console: Console, arguments: catalogue.Reading) -> Result:
    numbers = numbered(arguments.first_block, arguments.count, PAGES)
    await _reach(console, arguments.tag, arguments.password)
    return as_result(await _read(console, numbers))


async def write_blocks(console: Console, arguments: catalogue.Writing) -> Result:
    pages = split(arguments.data, PAGE_BYTES)
    numbers = numbered(arguments.first_block, len(pages), PAGES)
    await _reach(console, arguments.tag, arguments.password)
    # Data that runs past the tag's end must not be written in part.
    await _read(console, numbers[-1:])
    for number, page in zip(numbers, pages, strict=True):
        tag_access.check(await console.call("5F40", f"{number:02X}{page.hex().upper()}"))
    compare(numbers.start, pages, await _read(console, numbers))
    return {"blocks": len(pages)}
