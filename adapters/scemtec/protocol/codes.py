"""The system's function numbers, settings and error codes. Those for tags are in `families`."""

RESET = "1000"
VERSION = "1001"
INTERFACE_TEST = "1002"
TAG_TYPE_LIST = "1009"
TAG_TYPE_BITS = "100A"
PROTOCOL_VERSION = "100F"
FIELD_ANALYSIS = "1014"
TUNE = "1015"
GET_READER_ID = "1016"
SET_READER_ID = "1017"
SERIAL_NUMBER = "1019"
COMMAND_BUFFER = "1020"
FIFO_SIZE = "1078"
FIFO_USED = "1079"
FIFO_READ = "107A"
FIFO_PEEK = "107C"
FIFO_DISCARD = "107D"
LEDS = "2003"
INPUTS = "2004"
OUTPUTS = "2008"
RELAYS = "2009"
GET_CLOCK = "200A"
SET_CLOCK = "200B"
GET_ANTENNA = "200C"
SET_ANTENNA = "200D"
TEMPERATURE = "200E"
BUZZER = "200F"
CARRIER = "F000"
HF_RESET = "F001"
PEEK_ONE_BYTE = f"{FIFO_PEEK}0001"
# A pattern: these carry another function, and the reply has that one's number.
WRAPPERS = "(?:102C|BBBB)*"

# Each setting is the function that asks for it, and its key.
HANDSHAKE = "1010", "4C"
SWR_LIMIT = "1010", "09"
KELVIN_LIMIT = "1010", "3F"
RELAY_USE = "1010", "10"
OUTPUTS_ON_TAG = "1010", "2E"
DELAYED_ACK = "1010", "33"
OUTPUT_TO = "102A", "16"
OUTPUT_TO_KEYBOARD = "102A", "27"
KEEPS_CONNECTION = "102A", "2D"
FIFO_MODE = "102A", "36"
FIFO_OVERFLOW_POLICY = "102A", "3A"
ISO_AFI = "1C30", "05"
ISO_SECURITY_BYTE = "1C30", "06"
ISO_TURNED = "1C30", "09"
ISO_DSFID = "1C30", "1B"

UNSUPPORTED = ("02", "03")
BAD_VALUE = "05"
# The reader has no such function, or no such form or key of it. Other errors may pass.
UNKNOWN = (*UNSUPPORTED, "04", BAD_VALUE)
NOT_READY = "08"
NO_TAG = "10"
BAD_SWR = "13"
OVERHEATED = "14"

_ERRORS = {
    "01": "system error",
    "02": "unknown function",
    "03": "function not supported",
    "04": "syntax error in a parameter",
    BAD_VALUE: "invalid parameter",
    "06": "no log data",
    NOT_READY: "not ready",
    "09": "buffer overflow",
    NO_TAG: "cannot read or write the tag",
    "11": "wrong password",
    "12": "the function failed",
    BAD_SWR: "antenna error (bad SWR)",
    OVERHEATED: "overheated",
    "15": "no handheld is connected to the base station",
}


def describe(error: str) -> str:
    return f"{_ERRORS.get(error, 'unspecified error')} (error {error})"


def is_tag_function(function: str) -> bool:
    """1xxx controls the system and 2xxx its periphery; these have no tag in their replies."""
    return function[0] not in "12EF"
