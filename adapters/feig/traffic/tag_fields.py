"""The fields of the commands to tags (8.1, 9.1; CPR 7), and of records (10.4)."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from adapters.common.explaining import Fields
from adapters.feig.protocol import records, tag_commands, tags
from adapters.feig.protocol.tags import Dialect
from adapters.interface.errors import DecodeError

_ADDRESSING = {0: "non-addressed", 1: "addressed", 2: "selected"}
_BANKS = ("reserved", "EPC", "TID", "user")
_INVENTORY_MODE = {
    tag_commands.MORE: "more",
    tag_commands.NOTIFY: "wait for a tag",
    tag_commands.PRESENCE_CHECK: "presence check",
}
_TR_DATA1 = {
    records.ID: "id",
    records.DATA: "data",
    records.LSB_FIRST: "LSB first",
    records.ANTENNA: "antenna",
    records.TIMER: "timer",
    records.DATE: "date",
    records.EXTENDED: "TR-DATA2 follows",
}
_TR_DATA2 = {
    records.INPUTS >> 8: "inputs",
    records.MAC >> 8: "MAC",
    records.ANTENNA_LIST >> 8: "RSSI",
}
# What stands between TR-TYPE and the id in an inventory (8.1.1; CPR 7.1.1). Else it is the DSFID.
_BEFORE_ID = {
    tags.ISO14443A: (("TR_INFO", 1), ("OPT_INFO", 1)),
    tags.ISO14443B: (("PROTO_INFO", 1), ("APP_DATA", 4)),
    tags.JEWEL: (("reserved", 2),),
    **dict.fromkeys(tags.EPC_TYPES, (("IDDT", 1), ("IDD-LEN", 1))),
}
_MIFARE_BLOCK_BYTES = 16
_KEY_IN_REQUEST = 0x08


def flag_names(names: dict[int, str]) -> Callable[[bytes], str]:
    return lambda raw: ", ".join(name for bit, name in names.items() if raw[0] & bit)


def timer(raw: bytes) -> str:
    if records.timer_ms(raw) is None:
        return "no time of day"
    return f"{raw[0]:02d}:{raw[1]:02d}:{int.from_bytes(raw[2:]) / 1000:06.3f}"


@dataclass(frozen=True)
class Place:
    """What a request for blocks asks for. The id is empty for the selected tag, or for any."""

    idd: bytes
    bank: int | None
    blocks: range

    @property
    def may_be_card(self) -> bool:
        """An ISO 14443 card keeps its keys and passwords among its blocks."""
        return self.bank is None and not (len(self.idd) == 8 and self.idd[0] == 0xE0)

    def is_trailer(self, block: int) -> bool:
        return self.may_be_card and block == block | (3 if block < 128 else 15)

    @property
    def may_read_secret(self) -> bool:
        return self.bank == 0 or any(map(self.is_trailer, self.blocks))


def _tag(fields: Fields) -> tuple[int, bytes]:
    [mode] = fields.take("MODE", 1, lambda raw: _ADDRESSING.get(raw[0] & 0x07))
    if mode & 0x07 != 1:
        return mode, b""
    return mode, fields.take("UID", fields.number("UID_LNG") if mode & 0x10 else 8)


def addressed(fields: Fields, *more: str) -> None:
    """With a byte for each further name."""
    _tag(fields)
    for name in more:
        fields.take(name, 1)


def place(fields: Fields) -> Place:
    (mode, idd), bank = _tag(fields), None
    if extended := mode & 0x20:
        [bits] = fields.take("BANK", 1, lambda raw: _BANKS[raw[0] & 0x03])
        bank = bits & 0x03
        if bits & 0x80:
            fields.secret("A_PW", fields.number("A_PW_LGT"))
    first = fields.number("DB-ADR", 2 if extended else 1)
    return Place(idd, bank, range(first, first + fields.number("DB-N")))


def place_of(request: bytes) -> Place | None:
    """Of a whole [0x23] request."""
    with suppress(DecodeError):
        return place(Fields(request[1:]))
    return None


def write_request(fields: Fields) -> None:
    where, size = place(fields), fields.number("DB-SIZE")
    take = fields.secret if where.bank == 0 or where.may_be_card else fields.take
    for number in where.blocks:
        take(f"DB {number}", size)


def read_reply(fields: Fields, request: bytes, _dialect: Dialect) -> None:
    where = place_of(request)
    count, size = fields.number("DB-N"), fields.number("DB-SIZE")
    first = where.blocks.start if where else 0
    for number in range(first, first + count):
        fields.take("SEC-STATUS", 1)
        if (
            not where
            or where.bank == 0
            or (size == _MIFARE_BLOCK_BYTES and where.is_trailer(number))
        ):
            fields.secret(f"DB {number}", size)
        else:
            fields.take(f"DB {number}", size)


def security_reply(fields: Fields, _request: bytes, _dialect: Dialect) -> None:
    fields.take("SEC-STATUS", fields.number("DB-N"))


def system_reply(fields: Fields, _request: bytes, _dialect: Dialect) -> None:
    for name, size in (("DSFID", 1), ("UID", 8), ("AFI", 1), ("MEM-SIZE", 2), ("IC-REF", 1)):
        fields.take(name, size)


def select_reply(fields: Fields, _request: bytes, _dialect: Dialect) -> None:
    fields.take("FORMAT", 1)
    fields.rest("CARD_INFO")


def inventory_request(fields: Fields) -> None:
    [mode] = fields.take("MODE", 1, flag_names(_INVENTORY_MODE))
    if fields.remaining and mode & tag_commands.NOTIFY:
        fields.take("NTFC_TIME", 1, lambda raw: f"{raw[0] / 10:g} s")
    elif fields.remaining:
        fields.take("ANT_SEL", 1)


def inventory_reply(fields: Fields, _request: bytes, dialect: Dialect) -> None:
    page = tag_commands.page(fields.data[fields.at :], dialect)
    fields.number("DATA-SETS")
    for tag in page.tags:
        fields.take("TR-TYPE", 1, partial(_protocol, dialect))
        for name, size in _BEFORE_ID.get(tag.type, (("DSFID", 1),)):
            fields.take(name, size)
        fields.take("IDD", len(tag.idd), partial(_pc_word, dialect) if tag.is_epc else None)
    if page.damage:
        raise DecodeError(page.damage)


def mifare_value(fields: Fields) -> None:
    addressed(fields, "MF_CMD", "DB_ADR")
    fields.number("OP_VALUE", 4)
    fields.take("DEST_ADR", 1)


def mifare_authentication(fields: Fields) -> None:
    mode, _ = _tag(fields)
    fields.number("DB_ADR")
    fields.take("KEY-TYPE", 1)
    if mode & _KEY_IN_REQUEST or fields.remaining > 1:
        fields.secret("KEY")
    else:
        fields.number("KEY-ADR")


def authentication(fields: Fields) -> None:
    _tag(fields)
    fields.secret("authentication")


def kill(fields: Fields) -> None:
    _tag(fields)
    fields.secret("K_PW", fields.number("K_PW_LNG"))
    fields.take("RECOM", int(fields.remaining == 1))


def lock(fields: Fields) -> None:
    addressed(fields, "EPC_TYPE")
    fields.take("LOCK_DATA", fields.number("LOCK_LNG"))
    fields.secret("A_PW", fields.number("A_PW_LGT"))


def buffer_reply(fields: Fields, _request: bytes, dialect: Dialect) -> None:
    batch = records.split_batch(fields.data[fields.at :])
    fields.take("TR-DATA1", 1, flag_names(_TR_DATA1))
    if batch.fields & records.EXTENDED:
        fields.take("TR-DATA2", 1, flag_names(_TR_DATA2))
    fields.number("DATA-SETS", 2)
    for number, raw in enumerate(batch.records, 1):
        fields.at += len(raw)
        record = Fields(raw)
        with suppress(DecodeError):  # The decoder says what is wrong with it.
            _record(record, batch.fields, dialect)
        record.rest("further bytes")
        fields.note(f"record {number}", "")
        fields.found += [(f"  {name}", value) for name, value in record.found]
    if batch.damage:
        raise DecodeError(batch.damage)


def _record(fields: Fields, sent: int, dialect: Dialect) -> None:
    fields.number("RecLen", 2)
    if sent & records.ID:
        [tag_type] = fields.take("TR-TYPE", 1, partial(_protocol, dialect))
        hint = partial(_pc_word, dialect) if tag_type in tags.EPC_TYPES else None
        fields.take("IDDT", 1)
        fields.take("IDD", fields.number("IDD-LEN"), hint)
    if sent & records.DATA:
        fields.take("DB", fields.number("DB-N", 2) * fields.number("DB-SIZE"))
    if sent & records.TIMER:
        fields.take("TIMER", 4, timer)
    if sent & records.DATE:
        fields.take("DATE", 5)
    if sent & records.ANTENNA:
        fields.take("ANT-NO", 1, _antennas)
    if sent & records.INPUTS:
        fields.take("IN", 1)
        fields.take("IN STATUS", 1)
    if sent & records.MAC:
        fields.take("MAC", 6)
    for _ in range(fields.number("ANT-CNT") if sent & records.ANTENNA_LIST else 0):
        fields.number("ANT")
        fields.number("RSSI")
        fields.take("reserved", 4)


def _protocol(dialect: Dialect, tag_type: bytes) -> str:
    return dialect.identify(tag_type[0], bytes(8))[1]


def _pc_word(dialect: Dialect, idd: bytes) -> str | None:
    unheeded = not dialect.pc_word and tags.shows_pc_word(idd)
    return "seems to begin with the PC word; see `pc_word`" if unheeded else None


def _antennas(raw: bytes) -> str:
    return ", ".join(f"antenna {each.port}" for each in records.antennas_of(raw[0]))
