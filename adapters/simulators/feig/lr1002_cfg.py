"""The LR1002's parameter blocks (5.1 to 5.27, Annex I), and the scan output that they shape."""

from adapters.simulators.feig import records, scan
from adapters.simulators.feig.parameters import Field, Parameters
from adapters.simulators.presence import Presence

FACTORY = {
    0: "",
    1: "00 00 08 01 00 00 01 2C 00 00 00 02 95 00",
    2: "80 AB",
    3: "02 08 04",  # Of a reader that has the driver for ISO 18000-3M3.
    4: "00 00 00 00 0B 00 00 00 00 00 00 00 00 04",
    5: "00 00 00 00 00 00 00 00 00 00 02 04",
    6: "",
    10: "00 00 00 05",
    11: "01 00 00 03 00 00 00 00 00 01 00 00 00 04",
    12: "00 37 01 00 00 01",
    13: "02 20 2C 01",
    15: "00 04 00 C8 00 C8 00 C8 00 C8 00 C8 00 01",
    16: "00 00 00 28",
    17: "00 C8 00 C8 00 C8",
    20: "02 00 00 00 00 00 00 01",
    22: "00 01 00 10 30",
    23: "",
    33: "0B 6C 72 31 30 30 32 2E 66 65 69 67",
    34: "",
    40: "C0 A8 0A 0A 00 00 00 00 27 11",
    41: "FF FF 00 00 01 02 00 00 00 00 00 00 00 05",
    49: "00 00 00 00 00 00 02 00 00 00 00 00 00 05",
    63: "",
}
LAN_BLOCKS = (40, 41)  # [0x83] leaves them alone (5.25).

MODES = {"host": 0x00, "scan": 0x01, "buffered": 0x80, "notification": 0xC0}
BAUD_RATES = {5: 4800, 6: 9600, 7: 19_200, 8: 38_400, 9: 57_600, 10: 115_200}
RS232 = 0  # In SCAN-INTERFACE, which is USB as delivered.
NEVER = 0xFFFF  # In PER-RESET-TIME.

PASSWORD = Field("READER-ID", 0, 0, 4, after_reset=True)
LOCKS = Field("CFG_ACCESS", 0, 8, 4, after_reset=True)
ADDRESS = Field("COM-ADR", 1, 0, of_interface=True, allowed=range(255))
BAUD = Field("BAUD", 1, 2, of_interface=True, allowed=BAUD_RATES)
PARITY = Field("TRANS-FORM", 1, 3, of_interface=True, allowed=range(3))
SCAN_INTERFACE = Field("SCAN-INTERFACE", 1, 11)
MODE = Field("READER-MODE", 1, 13, allowed=MODES.values())
RELAY_100MS = Field("REL1-TIME", 2, 6, 2)
DRIVERS = {
    "iso15693": Field("TAG-DRV D", 3, 1, bit=3),
    "iso18000-3m3": Field("TAG-DRV J", 3, 0, bit=1),
}
RF_POWER = Field("RF-POWER", 3, 2, after_reset=True, allowed=range(1, 6))
AFI_FILTER = Field("AFI", 4, 4, bit=5)
AFIS = tuple(Field(f"AFI{number}", 4, at) for number, at in enumerate((5, 8, 9, 10), 1))
TR_DATA1 = Field("TR-DATA-1", 11, 0)
TR_DATA2 = Field("TR-DATA-2", 11, 1)
PREFIX = Field("COM-Prefix", 11, 2, bit=0)
FIRST_BLOCK = Field("DB-ADR", 11, 4, 2, allowed=range(256))
BLOCK_COUNT = Field("DB-N", 11, 8, 2, allowed=range(1, 33))
ALARM_ON_ID = Field("ALARM-MODE", 11, 10, bit=6)
DATA_START = Field("D-START", 11, 11)
DATA_LENGTH = Field("D-LGT", 11, 12, 2)
VALID_TIME_100MS = Field("VALID-TIME", 12, 0, 2, after_reset=True)
FORMAT = Field("DB-USE", 13, 0, allowed=(scan.RAW, scan.ASCII))
SEPARATOR = Field("SEP-CHAR", 13, 1, allowed=scan.CHARACTER_CODES)
USER_SEPARATOR = Field("SEP-USR", 13, 2)
END = Field("END-CHAR", 13, 3, allowed=scan.CHARACTER_CODES)
USER_END = Field("END-USR", 13, 4, 3)
USER_HEADER = Field("HEADER-USR", 13, 8, 4)
USER_LENGTHS = Field("LEN-USR", 13, 13)
MULTIPLEXING = Field("Multiplexing", 15, 0, bit=0)
OUTPUT_CHANNELS = Field("OUTPUT-CHANNELS", 15, 1)
PERSISTENCE_5MS = Field("PER-RESET-TIME", 16, 2, 2)
IP_ADDRESS = Field("IP_ADDRESS_LAN", 40, 0, 4, of_interface=True)
SUBNET_MASK = Field("SUBNET-MASK-LAN", 41, 0, 4, of_interface=True)
GATEWAY_ADDRESS = Field("GW-ADDRESS-LAN", 41, 6, 4, of_interface=True)
ACKNOWLEDGE = Field("ACK", 49, 0, bit=7)
KEEPALIVE = Field("KEEP-ALIVE", 49, 4, bit=0)
KEEPALIVE_S = Field("KEEP-ALIVE-TIME", 49, 5, 2)
DESTINATION_IP = Field("DEST-IP-ADDRESS", 49, 7, 4)
DESTINATION_PORT = Field("DEST-IP-PORT", 49, 11, 2)
HOLD_S = Field("HOLD-Time", 49, 13)

CHECKED = (ADDRESS, BAUD, PARITY, MODE, RF_POWER, FIRST_BLOCK, BLOCK_COUNT, FORMAT, SEPARATOR, END)

# The bit of CFG_ACCESS that locks each block, counted from bit 0 of its first byte (5.1).
LOCK_BITS = (
    {number: number for number in range(22)}
    | dict.fromkeys(range(22, 30), 22)
    | dict.fromkeys(range(30, 40), 23)
    | dict.fromkeys(range(40, 50), 24)
    | {63: 27}
)
ALL_LOCKED = 0xFFFFFF09

# Scan output, by CFG11 and CFG13 (5.10 and 5.12)
_TAB = b"\t"
_INTERFACE_NUMBER = 0x07


def scan_format(values: Parameters) -> scan.Format | None:
    if values[SCAN_INTERFACE] & _INTERFACE_NUMBER != RS232:
        return None
    header_length, end_length = divmod(values[USER_LENGTHS], 16)
    user_end = values.raw(USER_END)[: max(end_length, 1)]
    return scan.Format(
        as_text=values[FORMAT] == scan.ASCII,
        separator=scan.characters(values[SEPARATOR], user=values.raw(USER_SEPARATOR), tab=_TAB),
        end=scan.characters(values[END], user=user_end, tab=_TAB),
        header=values.raw(USER_HEADER)[:header_length],
        address=values[ADDRESS] if values[PREFIX] else None,
    )


def scan_fields(values: Parameters, presence: Presence, timer: bytes) -> list[bytes] | None:
    selected = values[TR_DATA1]
    found = [presence.tag.id] if selected & records.ID else []
    if selected & records.DATA:
        data = scan.data_field(
            presence.tag,
            values[FIRST_BLOCK],
            values[DATA_START],
            values[DATA_LENGTH],
            lsb_first=bool(selected & records.LSB_FIRST),
        )
        if data is None:
            return None
        found.append(data)
    if selected & records.TIMER:
        found.append(timer)
    if selected & records.ANTENNA:
        found += [bytes((presence.antenna,)), b""]  # 5.12 shows a separator behind the antenna.
    return found
