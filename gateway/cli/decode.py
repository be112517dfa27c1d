"""`rfid-gateway decode`: what a tag's bytes mean, with no reader and no configuration."""

import json
import re
import sys

import click
import msgspec

from adapters.interface.reports import is_iso15693_uid
from gateway.cli.examples import examples
from gateway.decode import danish, elements, epc, library

MAX_CHARS = 65_536

_SEPARATORS = re.compile(r"""[\s\ufeff\u200b:;,.'"“”‘’`\[\]{}()_-]+""")  # noqa: RUF001


@click.command(epilog=examples("decode 3034257BF400B7800004CB2F"))
@click.argument("words", metavar="HEX", nargs=-1)
@click.option("--patron-ids", is_flag=True, help="Show a patron card's id too.")
@click.option(
    "--3m", "with_3m", is_flag=True, help="Try 3M's layout too. It cannot tell a patron card."
)
def decode(words: tuple[str, ...], patron_ids: bool, with_3m: bool) -> None:
    """Decode a library tag's memory, or an EPC.

    HEX is an event's `data` or `tag.id`, in either case, with or without 0x, spaces, colons,
    hyphens or commas. Without it, or with -, standard input is read. Prints JSON as in events.
    Exits with 1 if the bytes are neither.
    """
    data = _bytes(_piped() if words in ((), ("-",)) else " ".join(words))
    meaning: dict[str, object]
    if item := library.decode(data, with_3m=with_3m):
        if item.is_patron and not patron_ids:
            item = item.anonymous()
            click.echo("This is a patron card; --patron-ids shows its id.", err=True)
        meaning = {"library": item}
    elif code := epc.decode(data):
        meaning = {"epc": code}
    else:
        raise click.ClickException(_why_not(data))
    click.echo(json.dumps(msgspec.to_builtins(meaning), indent=2, ensure_ascii=False))


def _piped() -> str:
    if sys.stdin.isatty():
        raise click.UsageError("give the hex, such as: decode 3034257BF400B7800004CB2F")
    raw = sys.stdin.buffer.read(MAX_CHARS + 1)
    _check_size(len(raw))
    # PowerShell and Notepad may write UTF-16.
    return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8", "replace")


def _check_size(size: int) -> None:
    if size > MAX_CHARS:
        raise click.UsageError(f"HEX may have at most {MAX_CHARS:,} characters")


def _bytes(text: str) -> bytes:
    _check_size(len(text))
    digits = ""
    for word in _SEPARATORS.split(text.replace("\\x", " 0x")):
        bare = re.sub("^0[xX]", "", word)
        if stray := re.search("[^0-9A-Fa-f]", bare):
            raise click.UsageError(f"{stray[0]!r} in {word[:40]!r} is not a hex digit")
        digits += bare.zfill(2) if len(bare) == 1 and bare != word else bare
    if not digits:
        raise click.UsageError("there are no hex digits to decode")
    if len(digits) % 2:
        raise click.UsageError(f"{len(digits)} hex digits are not whole bytes; is one missing?")
    return bytes.fromhex(digits)


def _why_not(data: bytes) -> str:
    if library.is_blank(data):
        return "this memory is blank"
    if data.startswith(library.UNFINISHED):
        return "`write_item` did not finish with this tag; write it again"
    if library.decode(data, with_3m=True):
        return 'this may be 3M\'s layout; if your tags have it, give --3m, and put "3m" in `decode`'
    if is_iso15693_uid(data):
        return "this is an ISO 15693 tag's id; the item id is in its memory, an event's `data`"
    if danish.begins(data):
        if len(data) < danish.SHORTEST:
            return f"this begins like ISO 28560-3, which needs 32 or 34 bytes; it has {len(data)}"
        return "this begins like ISO 28560-3, but fails its CRC or has no item id"
    if elements.ends_before(data, elements.USAGE):
        return (
            "this begins like ISO 28560-2, but ends before its type of usage, "
            "and so may be a patron card; read more blocks"
        )
    if rest := epc.behind_pc_word(data):
        return (
            f"this is no GS1 EPC, but may be a PC word and the EPC {rest.hex().upper()}; "
            "if so, set `pc_word = true` in the reader's table"
        )
    return (
        f"these {len(data)} bytes are neither a library tag's memory, whole and from block 0, "
        "nor a GS1 EPC without its PC word"
    )
