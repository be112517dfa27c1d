"""The functions by their names in the manual, with the fields of request and reply.

A field is `name:width`. One without a width takes the rest, and with `!` in front it is secret. The
data of a function that is not listed counts as secret, since the manual has dozens that take keys.
"""

from typing import NamedTuple

from adapters.scemtec.protocol.records import LAYOUTS, Layout


class Function(NamedTuple):
    name: str
    request: str = ""
    reply: str = ""


UNKNOWN = Function("function", "!parameters", "!data")

_TAG = "addressing:1 UID"
_STATUS = "status"
_DATA = "status:1 has_data:1 data"
_GET, _SET = ("key:2", "value:4"), ("key:2 value:4",)
# The data of the reserved bank is left out by its number, and a command within one by its function.
_EPC_READ = "addressing:1 bank:1 first_word:4 words_less_one:2 tag", "words"
_EPC_WRITE = "addressing:1 bank:1 first_word:4 words_less_one:2 words", _STATUS
_EPC_SELECT = "mode:1 bank:1 first_bit:4 bits:2 mask", _DATA
_PASSWORD = "!password", "!data"

_LISTED: dict[str, tuple[str, ...]] = {
    "1000": ("Reset",),
    "1001": ("Request Version Number", "", "version"),
    "1002": ("Interface Test", "data", "data"),
    "1003": ("Change Baud Rate", "baud_rate"),
    "1009": ("Request Supported Transponder List", "", "types"),
    "100A": ("Request Supported Transponder Types", "", "type_bits"),
    "100E": ("Request Supported Function Numbers", "parameters", "functions"),
    "100F": ("Request Protocol Version", "", "version"),
    "1010": ("Request System Setting", *_GET),
    "1011": ("Edit System Setting", *_SET),
    "1014": ("Field Analysis", "", "forward_mW:4 reflected_mW:4 SWR_thousandths:4"),
    "1015": ("Tune Antenna", "parameters", "result"),
    "1016": ("Get Reader ID", "", "group_id:4 reader_id:8"),
    "1017": ("Set Reader ID", "group_id:4 reader_id:8"),
    "1018": ("Flush Buffers",),
    "1019": ("Get Serial Number", "", "serial_number"),
    "101F": ("Get Reset Cause", "", "cause"),
    "1020": ("Get Command Buffer", "mode:1 line:2", "command"),
    "1021": ("Set Command Buffer", "command"),
    "1022": ("Trigger Command Buffer", "parameters"),
    "1023": ("Enable Command Buffer",),
    "1026": ("Get Port Configuration", "parameters", "data"),
    "1028": ("Get Processor Identification String", "parameters", "data"),
    "1029": ("Get Hardware Feature", "parameters", "data"),
    "102A": ("Request Interface Setting", *_GET),
    "102B": ("Edit Interface Setting", *_SET),
    "102C": ("Forward Command", "command"),
    "102D": ("Request Interface Version Number", "", "version"),
    "102E": ("Get Local Device Name", "", "name"),
    "1037": ("Get Network Interface Configuration", "parameters", "data"),
    "1048": ("Get Subsystem Version", "key", "version"),
    "1074": ("SmartRead Resume / Suspend", "mode", "data"),
    "1078": ("Get FIFO Buffer Total Size", "", "bytes"),
    "1079": ("Get FIFO Buffer Used Bytes", "", "bytes"),
    "107A": ("Read from FIFO Buffer", "most_bytes:4", "content"),
    "107B": ("Write to FIFO Buffer", "content", "data"),
    "107C": ("Peek into FIFO Buffer", "most_bytes:4", "content"),
    "107D": ("Discard FIFO Buffer",),
    "10A0": ("Request WLAN Setting", "key:2", "!value"),
    "10A1": ("Edit WLAN Setting", "key:2 !value"),
    "BBBB": ("Force Function Execution on Local Device", "command"),
    "2000": ("Determine Pushbutton Status", "", "buttons"),
    "2003": ("LED Control", "LEDs"),
    "2004": ("Read Digital Input Ports", "", "inputs:2"),
    "2008": ("Digital Output Control", "mask:4 levels:4", "levels"),
    "2009": ("Relay Control", "mask:4 levels:4", "levels"),
    "200A": ("Read Realtime Clock", "", "second:2 minute:2 hour:2 weekday:2 day:2 month:2 year"),
    "200B": ("Write Realtime Clock", "time"),
    "200C": ("Get Antenna MUX Status", "", "power_step:1 phase:1 ports:2 limits"),
    "200D": ("Set Antenna MUX", "power_step:1 phase:1 ports:2"),
    "200E": ("Read Temperature Sensor", "sensor:2", "kelvin:4 warning:2"),
    "200F": ("Activate Buzzer", "parameters"),
    "E000": ("Recover Factory Settings", "parameters"),
    "E001": ("Recover User Settings", "parameters"),
    "E002": ("Freeze Current Settings", "parameters"),
    "F000": ("Switch On/Off Oscillator", "state"),
    "F001": ("HF Reset", "parameters"),
    "3000": ("General Transponder Recognition", "parameters", "data"),
    "6010": ("Set Password Buffer", *_PASSWORD),
    "6841": ("Set Hitag AES Key", "!key"),
    "6881": ("Set Immobilizer Secret Key", "!key"),
    # ISO 15693.
    "1C30": ("Request ISO 15693 Setting", *_GET),
    "1C31": ("Edit ISO 15693 Setting", *_SET),
    "6C10": ("Single Anticollision Round", "parameters", "data"),
    "6C12": ("Select", "UID", _STATUS),
    "4C10": ("Read Single Block", f"block:2 {_TAG}", _DATA),
    "4C12": ("Read Multiple Blocks", "block:2 parameters", _DATA),
    "4C16": ("Get System Information", _TAG, _DATA),
    "4C18": ("Get Security Status", f"block:2 blocks_less_one:2 {_TAG}", _DATA),
    "4C20": ("Advanced Read Single Block", f"block:2 mode:1 {_TAG}", _DATA),
    "4C24": ("Advanced Read Multiple Blocks", "block:2 parameters", _DATA),
    "5C10": ("Write Single Block", "block:2 parameters", _STATUS),
    "5C12": ("Write Multiple Blocks", "block:2 parameters", _STATUS),
    "5C16": ("Write AFI", "parameters", _STATUS),
    "5C17": ("Write DSFID", "parameters", _STATUS),
    "5C20": ("Advanced Write Single Block", "block:2 parameters", _STATUS),
    "5C24": ("Advanced Write Multiple Blocks", "block:2 parameters", _STATUS),
    "5C26": ("Advanced Write AFI", "parameters", _STATUS),
    "5C27": ("Advanced Write DSFID", "parameters", _STATUS),
    "6C14": ("Lock Block", "block:2 parameters", _STATUS),
    "6C16": ("Lock AFI", "parameters", _STATUS),
    "6C17": ("Lock DSFID", "parameters", _STATUS),
    "6C18": ("Stay Quiet", "parameters", _STATUS),
    "6C1A": ("Reset To Ready", "parameters", _STATUS),
    "6C26": ("Advanced Lock Single Block", "block:2 parameters", _STATUS),
    "6C2A": ("Advanced Lock AFI", "parameters", _STATUS),
    "6C2B": ("Advanced Lock DSFID", "parameters", _STATUS),
    "6CA8": ("Change EAS Flag", "parameters", _STATUS),
    "6CA9": ("Lock EAS Flag", "parameters", _STATUS),
    **dict.fromkeys(("6CAB", "6A29", "6F86"), ("EAS Alarm", "mode", "result")),
    # EPC Gen2 and ISO 18000-3M3.
    **dict.fromkeys(("8F30", "8F80"), ("Select", *_EPC_SELECT)),
    **dict.fromkeys(("4F38", "4F88"), ("Read", *_EPC_READ)),
    **dict.fromkeys(("5F38", "5F88"), ("Write", *_EPC_WRITE)),
    **dict.fromkeys(("8F32", "8F82"), ("Kill", *_PASSWORD)),
    **dict.fromkeys(("8F33", "8F83"), ("Lock", "mask:3 action:3 addressing:1 EPC", _STATUS)),
    **dict.fromkeys(("8F34", "8F84"), ("Access", *_PASSWORD)),
    **{
        f"8F{family}{function}": ("Inventory by TID", "parameters", "records")
        for family in "38"
        for function in "ABDEF"
    },
    # ISO 14443A, whose pages hold its password or keys too.
    "6F42": ("Select", "UID", _STATUS),
    "4F40": ("Read Page", "block:2", "!data"),
    "5F40": ("Write Block", "block:2 !data", _STATUS),
    "8F43": ("Password Authentication", *_PASSWORD),
}
_OF_LAYOUTS = {
    Layout.SIZE_ONLY: ("Create Inventory", "mode", "flags:2 tags:4"),
    Layout.COUNTED: ("Get Inventory", "get_mode", "tags:4 records"),
    Layout.RANGE: ("Get ID Range from Inventory", "index:4 tags_less_one:4 get_mode", "records"),
    Layout.FLAGGED: ("Create/Get Inventory", "mode:1 get_mode", "flags:2 tags:4 records"),
    Layout.REALTIME: ("Realtime Inventory", "mode:1 get_mode", "flags:2 tags:4 records"),
    Layout.SINGLE: ("Read", "parameters", "record"),
    Layout.ADDRESS_SCAN: ("Looped Address Scan", "parameters", "status:1 has_data:1 record"),
}

FUNCTIONS = {number: Function(*row) for number, row in _LISTED.items()} | {
    number: Function(f"{_OF_LAYOUTS[layout][0]} ({family.name})", *_OF_LAYOUTS[layout][1:])
    for number, (family, layout) in LAYOUTS.items()
}
