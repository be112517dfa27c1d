"""The status byte of a reply (Annex E; CPR Annex C)."""

OK = 0x00
NO_TAG = 0x01
DAMAGED = 0x02
WRITE_FAILED = 0x03
OUT_OF_RANGE = 0x11
LOGIN_NEEDED = 0x13
READ_PROTECTED = 0x15
UNREACHABLE = 0x20  # In neither manual.
UNKNOWN_COMMAND = 0x80
WRONG_LENGTH = 0x81
NOT_AVAILABLE = 0x82
RF_ERROR = 0x83
RF_WARNING = 0x84
SYNC_ERROR = 0x85
NO_DATA = 0x92
OVERFLOW = 0x93
MORE_DATA = 0x94
TAG_ERROR = 0x95
CARD_ERROR = 0x96

# With these the command was carried out, and data may follow as it does with OK.
DONE = frozenset({OK, RF_ERROR, RF_WARNING, SYNC_ERROR, OVERFLOW, MORE_DATA})
# With these the data is a tag's error code.
TAG_ERRORS = frozenset({TAG_ERROR, CARD_ERROR})
# These tell of one tag; the reader itself is well.
OF_TAG = frozenset(range(NO_TAG, 0x10)) | TAG_ERRORS
# With these a [0x22] has told what the buffer holds, which may be nothing.
BUFFER_READ = DONE | {NO_DATA, NO_TAG}

MEANINGS = {
    OK: "ok",
    NO_TAG: "no tag in the field",
    DAMAGED: "the tag's answer was damaged",
    WRITE_FAILED: "the write did not hold",
    0x04: "the address is outside the tag's memory",
    0x05: "the command does not suit this type of tag",
    0x08: "authentication failed",
    0x0E: "the tag reports a general error",
    0x10: "the reader's EEPROM has failed",
    OUT_OF_RANGE: "a parameter is out of range",
    LOGIN_NEEDED: "the reader wants a login; set its `password`",
    0x14: "wrong password",
    READ_PROTECTED: "the parameter block cannot be read",
    0x16: "the parameter block cannot be written",
    0x17: "the reader's firmware has not been activated",
    UNREACHABLE: "the device behind the reader cannot be reached",
    UNKNOWN_COMMAND: "the reader does not know the command",
    WRONG_LENGTH: "the request has the wrong length",
    NOT_AVAILABLE: "the command is not available in the reader's present mode",
    RF_ERROR: "the exchange with a tag was disturbed",
    RF_WARNING: "the reader warns of its antenna, noise or RF power",
    SYNC_ERROR: "the reader is out of step with its neighbours",
    NO_DATA: "no data",
    OVERFLOW: "the reader's buffer has overflowed",
    MORE_DATA: "more data is waiting",
    TAG_ERROR: "the tag reports an error",
    CARD_ERROR: "the exchange with an ISO 14443 card failed",
    0xF1: "the reader's firmware does not suit its hardware",
}


def describe(status: int) -> str:
    if status < 0:
        return "the reply has no status"
    return f"{MEANINGS.get(status, 'unknown status')} (0x{status:02X})"
