"""The parameter blocks of an ID CPR.02 (CPR 4.1 to 4.8), and the scan output that they shape."""

from adapters.simulators.feig import scan
from adapters.simulators.feig.families import sent_id
from adapters.simulators.feig.parameters import Field, Parameters
from adapters.simulators.tags import Tag

FACTORY = {
    0: "",
    1: "00 00 08 01 00 05 00 0A",
    2: "00 20 00 25 00 04 00 2F 0A 64",
    3: "01 38 00 0F 00 00 07 00 00 00 00 00 03",
    4: "00 00 00 00 09 00 00 00 00 00 00 00 00 04",
    5: "00 00 00 00 00 00 00 00 00 00 00 05",
    6: "02 00 00 01 00 00 00 0A 00 00 00 05 04",
    7: "02 20 2C 01 0D",
}
BAUD_RATES = {
    0x05: 4800,
    0x06: 9600,
    0x07: 19_200,
    0x08: 38_400,
    0x80: 100_000,
    0x81: 125_000,
    0x82: 250_000,
    0x83: 500_000,
}

ADDRESS = Field("COM-ADR", 1, 0, after_reset=True, allowed=range(255))
BAUD = Field("BAUD", 1, 2, after_reset=True, allowed=BAUD_RATES)
PARITY = Field("TRANS-FORM", 1, 3, after_reset=True, allowed=range(3))
QUIET_MS = Field("PSST", 1, 5, allowed=range(6))
SCAN = Field("SCAN-E", 1, 13, bit=0)
SCAN_TO_DATA_CLOCK = Field("SCAN-IF", 1, 13, bit=1)
MESSAGE_ON_ACTIVE = Field("IN_MSG", 2, 5, bit=6)
MESSAGE_ON_INACTIVE = Field("IN_MSG", 2, 5, bit=7)
TAG_DETECT = Field("SIGNAL-EVENTS", 2, 1)
TAG_DETECT_BITS = {"buzzer": 0x40, "red": 0x0C, "green": 0x03}
DRIVERS = {
    "iso15693": Field("TAG-DRV D", 3, 1, bit=3),
    "iso14443a": Field("TAG-DRV E", 3, 1, bit=4),
    "iso14443b": Field("TAG-DRV F", 3, 1, bit=5),
    "jewel": Field("TAG-DRV I", 3, 0, bit=0),
}
AFI_FILTER = Field("AFI", 4, 4, bit=5)
AFI = Field("ISO15693-AFI", 4, 5)
OPTIONAL_INFO = Field("OPTI", 3, 13, bit=4)
ONLY_NEW_TAGS = Field("ONT", 5, 11, bit=0)
ANTICOLLISION = Field("ACOLL", 5, 11, bit=2)
SEND_ID = Field("UID", 6, 3, bit=0)
SEND_DATA = Field("DB", 6, 3, bit=1)
BCD_ID = Field("BCD_UID", 6, 3, bit=2)
PREFIX = Field("COM-Prefix", 6, 3, bit=6)
LSB_FIRST = Field("Byte Order", 6, 3, bit=7)
LOCK_TIME_100MS = Field("SCAN-LOCK-TIME", 6, 6, 2)
FIRST_BLOCK = Field("DB_ADR", 6, 11)
DATA_LENGTH = Field("D_LGT", 6, 12)
DATA_START = Field("D_START", 6, 13)
FORMAT = Field("DB-USE", 7, 0, allowed=(scan.RAW, scan.ASCII))
SEPARATOR = Field("SEP-CHAR", 7, 1, allowed=scan.CHARACTER_CODES)
USER_SEPARATOR = Field("SEP-USR", 7, 2)
END = Field("END-CHAR", 7, 3, allowed=scan.CHARACTER_CODES)
USER_END = Field("END-USR", 7, 4)

CHECKED = (ADDRESS, BAUD, PARITY, QUIET_MS, FORMAT, SEPARATOR, END)

# Scan output, by CFG6 and CFG7 (CPR 4.7 and 4.8)
_TAB = b"\x07"
_MAX_DATA_BYTES = 127


def scan_format(values: Parameters) -> scan.Format | None:
    if values[SCAN_TO_DATA_CLOCK]:
        return None
    return scan.Format(
        as_text=values[FORMAT] == scan.ASCII,
        separator=scan.characters(values[SEPARATOR], user=values.raw(USER_SEPARATOR), tab=_TAB),
        end=scan.characters(values[END], user=values.raw(USER_END), tab=_TAB),
        address=values[ADDRESS] if values[PREFIX] else None,
    )


def scan_fields(values: Parameters, tag: Tag) -> list[bytes] | None:
    lsb_first = bool(values[LSB_FIRST])
    found = []
    if values[SEND_ID]:
        uid = sent_id(tag)
        if values[BCD_ID]:
            found.append(bytes.fromhex(f"{int.from_bytes(uid[-4:]):010}"))
        else:
            found.append(uid[::-1] if lsb_first else uid)
    if values[SEND_DATA]:
        length = min(values[DATA_LENGTH], _MAX_DATA_BYTES)
        data = scan.data_field(
            tag, values[FIRST_BLOCK], values[DATA_START], length, lsb_first=lsb_first
        )
        if data is None:
            return None
        found.append(data)
    return found
