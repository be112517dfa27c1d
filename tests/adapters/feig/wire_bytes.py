"""[0x22] frames, put together by hand from section 10.4."""

from adapters.feig.protocol.frames import Frame


def uid(serial):
    return b"\xe0\x04" + serial.to_bytes(6)


def record(*fields):
    body = b"".join(fields)
    return (len(body) + 2).to_bytes(2) + body


def id_field(tag_id, tag_type=0x03):
    return bytes([tag_type, 0, len(tag_id)]) + tag_id


def batch(flags, *records):
    return bytes(flags) + len(records).to_bytes(2) + b"".join(records)


def reply(data, status=0x00):
    return Frame(0, 0x22, bytes([status]) + data)


def reads(*serials, timer=True, status=0x00):
    """A record for each serial. Its timer, if any, stands at that many milliseconds."""
    records = [record(id_field(uid(each)), each.to_bytes(4) * timer) for each in serials]
    return reply(batch([0x21 if timer else 0x01], *records), status)
