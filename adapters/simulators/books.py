"""The tags of a made-up library, encoded as ISO 28560 has it."""

from binascii import crc_hqx

from adapters.simulators.tags import Tag, iso15693

BLOCKS = 12  # Enough for each tag here.
IN_STOCK_AFI = 0x07
CIRCULATION, PATRON = 1, 8
TITLES = ("Moby-Dick", "Middlemarch", "Frankenstein", "Persuasion", "Buddenbrooks", "Kalevala")


def danish(item_id: str, *, usage: int = CIRCULATION, part: int = 1, parts: int = 1) -> bytes:
    """ISO 28560-3's basic block, of the library XX-DEMO."""
    front = bytes((usage << 4 | 1, parts, part)) + item_id.encode().ljust(16, b"\0")
    owner = b"XXDEMO".ljust(13, b"\0")
    return front + crc_hqx(front + owner, 0xFFFF).to_bytes(2, "little") + owner


def elements(item_id: str, *, usage: int = CIRCULATION, title: str = "") -> bytes:
    """ISO 28560-2: id, content map, type of usage, and perhaps a title."""
    if item_id.isdecimal() and not item_id.startswith("0"):
        number = int(item_id)
        first = b"\x11" + _counted(number.to_bytes((number.bit_length() + 7) // 8))
    else:
        first = b"\x61" + _counted(item_id.encode("latin-1"))
    content_map = b"\x02" + _counted(b"\x20\x02" if title else b"\x20")
    last = b"\x7f\x02" + _counted(title.encode()) if title else b""
    return first + content_map + b"\x05" + _counted(bytes([usage << 4])) + last + b"\0"


def stock(serial: int) -> Tag:
    """Books in both formats by turns, and now and then a patron's card."""
    item_id = str(300_000_000 + serial % 100_000_000)
    if serial % 7 == 0:
        return iso15693(serial, danish(item_id, usage=PATRON))
    title = TITLES[serial // 2 % len(TITLES)]
    book = iso15693(serial, danish(item_id) if serial % 2 else elements(item_id, title=title))
    book.afi = IN_STOCK_AFI
    return book


def _counted(data: bytes) -> bytes:
    return bytes([len(data)]) + data
