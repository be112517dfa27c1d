"""The [0xB0] tag commands (8.1; CPR 7.1): their requests and replies, as functions of bytes."""

from collections.abc import Callable
from dataclasses import dataclass, field

from adapters.common.cursor import Cursor
from adapters.feig.protocol import tags
from adapters.feig.protocol.tags import Dialect
from adapters.interface.errors import DecodeError

INVENTORY = 0x01
LOCK_BLOCKS = 0x22
READ_BLOCKS = 0x23
WRITE_BLOCKS = 0x24
SELECT = 0x25
SECURITY_STATUS = 0x2C

# The MODE of an inventory. Only a CPR has the last two.
MORE = 0x80
NOTIFY = 0x40
PRESENCE_CHECK = 0x20

# The MODE of a command to one tag.
_ADDRESSED = 0x01
SELECTED = 0x02
_ID_LENGTH = 0x10
_EXTENDED_ADDRESS = 0x20
_CARD_INFO = 0x20

# In TR_INFO and OPT_INFO (CPR 7.1.1.2).
_CL3 = 0x04
_C_LEVEL = 0x03

MAX_ID_BYTES = 0xFF
_FIXED_ID_BYTES = 8
_SHORT_ADDRESSES = 0x100
_WITH_PASSWORD = 0x80


@dataclass(frozen=True, slots=True)
class Area:
    """BANK_NR, and an EPC tag's access password. Other tags have the user bank alone."""

    bank: int
    password: bytes = field(default=b"", repr=False)


USER_MEMORY = Area(3)


@dataclass(frozen=True, slots=True)
class Tag:
    type: int
    # The id in the reader's own form, by which commands address any but an EPC tag.
    idd: bytes
    id: bytes
    protocol: str

    @property
    def is_epc(self) -> bool:
        return self.type in tags.EPC_TYPES

    @property
    def needs_select(self) -> bool:
        """ISO 14443 tags are read in selected mode only (CPR 9.2)."""
        return self.type in (tags.ISO14443A, tags.ISO14443B)


@dataclass(frozen=True, slots=True)
class Page:
    """The tags of one inventory reply."""

    tags: tuple[Tag, ...] = ()
    # Why the reply could not be taken apart to its end, if so.
    damage: str | None = None


def _after(skipped: int, size: int) -> Callable[[Cursor], bytes]:
    return lambda cursor: cursor.take(skipped + size)[skipped:]


def _with_length(cursor: Cursor) -> bytes:
    _, size = cursor.take(2)
    if not size:
        raise DecodeError("the id is empty")
    return cursor.take(size)


def _iso14443a(cursor: Cursor, dialect: Dialect) -> Tag:
    """Where CL3 or C_LEVEL tells that the id fills its field, zeros in it are no padding."""
    info, optional_info = cursor.take(2)
    idd = cursor.take(10 if info & _CL3 else 7)
    tag_id, protocol = dialect.identify(tags.ISO14443A, idd)
    unpadded = info & _CL3 or optional_info & _C_LEVEL
    return Tag(tags.ISO14443A, idd, idd[::-1] if unpadded else tag_id, protocol)


# How to take the IDD from what follows each other TR-TYPE.
_LAYOUTS = {
    tags.ICODE1: _after(1, 8),
    tags.TAG_IT: _after(1, 8),
    tags.ISO15693: _after(1, 8),
    tags.ISO14443B: _after(5, 4),
    tags.JEWEL: _after(2, 6),
    tags.ISO18000_3M3: _with_length,
    tags.EPC: _with_length,
}
# TR-TYPE is RF_TEC and TYPE_NO together, and the manual leaves open whether this type has both.
_ALIASES = {0x80 | tags.ISO18000_3M3: tags.ISO18000_3M3}


def inventory(mode: int = 0) -> bytes:
    return bytes([INVENTORY, mode])


def notifying_inventory(wait_s: float) -> bytes:
    return inventory(NOTIFY) + bytes([round(wait_s * 10)])


def page(data: bytes, dialect: Dialect) -> Page:
    """Take apart what follows the status byte. Tags in front of any damage are kept."""
    if not data:
        return Page()
    cursor = Cursor(data)
    found: list[Tag] = []
    try:
        for _ in range(cursor.number()):
            found.append(_tag(cursor, dialect))
    except DecodeError as error:
        return Page(tuple(found), f"tag {len(found) + 1}: {error}")
    damage = f"{cursor.remaining} bytes follow the last tag" if cursor.remaining else None
    return Page(tuple(found), damage)


def _tag(cursor: Cursor, dialect: Dialect) -> Tag:
    tag_type = cursor.number()
    tag_type = _ALIASES.get(tag_type, tag_type)
    if tag_type == tags.ISO14443A:
        return _iso14443a(cursor, dialect)
    if tag_type not in _LAYOUTS:
        raise DecodeError(f"the layout of tag type 0x{tag_type:02X} is not known")
    idd = _LAYOUTS[tag_type](cursor)
    return Tag(tag_type, idd, *dialect.identify(tag_type, idd))


def addressed(tag: Tag, options: int = 0) -> bytes:
    """MODE and id. An EPC goes without the PC word that a reader may have put in front."""
    if tag.is_epc or len(tag.idd) > _FIXED_ID_BYTES:
        idd = tag.id if tag.is_epc else tag.idd
        return bytes([_ADDRESSED | _ID_LENGTH | options, len(idd)]) + idd
    return bytes([_ADDRESSED | options]) + tag.idd.rjust(_FIXED_ID_BYTES, b"\0")


def select(tag: Tag, *, card_info: bool = False) -> bytes:
    return bytes([SELECT]) + addressed(tag, _CARD_INFO if card_info else 0)


def on_blocks(function: int, tag: Tag, first: int, count: int, area: Area = USER_MEMORY) -> bytes:
    """A request up to its DB-N."""
    if tag.is_epc or first + count > _SHORT_ADDRESSES:
        bank = bytes([area.bank])
        if area.password:
            bank = bytes([area.bank | _WITH_PASSWORD, len(area.password)]) + area.password
        place = addressed(tag, _EXTENDED_ADDRESS) + bank + first.to_bytes(2)
    else:
        place = (bytes([SELECTED]) if tag.needs_select else addressed(tag)) + bytes([first])
    return bytes([function]) + place + bytes([count])


def read_blocks(tag: Tag, first: int, count: int, area: Area = USER_MEMORY) -> bytes:
    return on_blocks(READ_BLOCKS, tag, first, count, area)


def write_blocks(tag: Tag, first: int, data: list[bytes], area: Area = USER_MEMORY) -> bytes:
    """`data` has each block as it is to stand in the tag."""
    size = len(data[0])
    sent = tags.tag_order(b"".join(data), size, tag.type, lsb_first=False)
    return on_blocks(WRITE_BLOCKS, tag, first, len(data), area) + bytes([size]) + sent


def blocks(data: bytes, tag: Tag) -> list[bytes]:
    """The blocks of a [0x23] reply, each as it stands in the tag."""
    cursor = Cursor(data)
    count, size = cursor.take(2)
    if not count or not size:
        raise DecodeError("the reply holds no block")
    # Each block has its security status in front.
    sent = [cursor.take(1 + size)[1:] for _ in range(count)]
    return [tags.tag_order(block, size, tag.type, lsb_first=False) for block in sent]
