"""The tags of a made-up library, encoded as ISO 28560 has it."""

from binascii import crc_hqx

from adapters.simulators.tags import Tag, iso15693

BLOCKS = 12  # Enough for each tag here.
TAG_BLOCKS = 28  # The memory of an ICODE SLIX.
IN_STOCK_AFI, ON_LOAN_AFI = 0x07, 0xC2
DSFID_DANISH, DSFID_ELEMENTS = 0x3E, 0x06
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


def item_id(serial: int) -> str:
    return str(300_000_000 + serial % 100_000_000)


def title(serial: int) -> str:
    """Only a book with an even serial number has it on its tag."""
    return TITLES[serial // 2 % len(TITLES)]


def blank(serial: int) -> Tag:
    tag = iso15693(serial)
    tag.block_count = TAG_BLOCKS
    return tag


def book(serial: int, *, lent: bool = False) -> Tag:
    """In both formats by turns."""
    tag, id_ = blank(serial), item_id(serial)
    tag.store(0, danish(id_) if serial % 2 else elements(id_, title=title(serial)))
    tag.dsfid = DSFID_DANISH if serial % 2 else DSFID_ELEMENTS
    tag.afi = ON_LOAN_AFI if lent else IN_STOCK_AFI
    return tag


def stock(serial: int) -> Tag:
    """Books, and now and then a patron's card."""
    if serial % 7 == 0:
        return iso15693(serial, danish(item_id(serial), usage=PATRON))
    return book(serial)


def _counted(data: bytes) -> bytes:
    return bytes([len(data)]) + data
