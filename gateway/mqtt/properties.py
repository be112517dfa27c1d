"""The two properties of a PUBLISH that we use (MQTT 5, 3.3.2.3), as bytes.

paho raises on some that brokers pass on, such as a text with U+FEFF in it, and its time grows with
the square of their number. So it is given these two alone, in a form that it can read.
"""

import struct

_RESPONSE_TOPIC = 0x08
_CORRELATION_DATA = 0x09
_SUBSCRIPTION_IDENTIFIER = 0x0B
_FIXED_BYTES = {0x01: 1, 0x02: 4, 0x23: 2}
# How many texts each of the others has, each behind two bytes of length.
_TEXTS = {0x03: 1, _RESPONSE_TOPIC: 1, _CORRELATION_DATA: 1, 0x26: 2}
_LENGTH = struct.Struct("!H")
# A byte that is replaced becomes three, and the length must still fit.
_MAX_TOPIC_BYTES = 0xFFFF // 3
_UNREADABLE = str.maketrans("\0\ufeff", "\ufffd\ufffd")


def variable_integer(number: int) -> bytes:
    if number < 0x80:
        return bytes([number])
    return bytes([number & 0x7F | 0x80]) + variable_integer(number >> 7)


def with_correlation(data: bytes | None) -> bytes:
    """A message's properties, behind their length."""
    body = b"" if data is None else b"%c%b%b" % (_CORRELATION_DATA, _LENGTH.pack(len(data)), data)
    return variable_integer(len(body)) + body


def without_unused(packet: bytearray, *, has_id: bool) -> bytearray:
    """Takes and gives a PUBLISH after its fixed header. Raises ValueError if that is malformed."""
    try:
        start = _after_text(packet, 0) + 2 * has_id
        size, at = _read_integer(packet, start)
        if not size:
            return packet
        end, kept = at + size, {}
        while at < end:
            kind, first = packet[at], at + 1
            at = _after_value(packet, first, kind)
            if kind == _CORRELATION_DATA:
                kept[kind] = bytes(packet[first:at])
            elif kind == _RESPONSE_TOPIC:
                kept[kind] = _readable(packet[first + _LENGTH.size : at])
    except (IndexError, KeyError, struct.error):
        raise ValueError("a message's properties are cut short, or unknown") from None
    if not at == end <= len(packet):
        raise ValueError("a message's properties do not end where their length says")
    body = b"".join(b"%c%b" % each for each in kept.items())
    return packet[:start] + variable_integer(len(body)) + body + packet[end:]


def _readable(topic: bytearray) -> bytes:
    """No topic that this changes is one that is answered."""
    text = topic[:_MAX_TOPIC_BYTES].decode(errors="replace").translate(_UNREADABLE).encode()
    return _LENGTH.pack(len(text)) + text


def _after_value(packet: bytearray, at: int, kind: int) -> int:
    if kind in _FIXED_BYTES:
        return at + _FIXED_BYTES[kind]
    if kind == _SUBSCRIPTION_IDENTIFIER:
        return _read_integer(packet, at)[1]
    for _ in range(_TEXTS[kind]):
        at = _after_text(packet, at)
    return at


def _after_text(packet: bytearray, at: int) -> int:
    size: int = _LENGTH.unpack_from(packet, at)[0]
    return at + _LENGTH.size + size


def _read_integer(packet: bytearray, at: int) -> tuple[int, int]:
    """The number, and where it ends."""
    number = 0
    for place in range(4):
        number |= (packet[at + place] & 0x7F) << 7 * place
        if packet[at + place] < 0x80:
            return number, at + place + 1
    raise ValueError("a length in a message has more than four bytes")
