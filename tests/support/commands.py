"""A backend's side of commands."""

import itertools

from tests.support.waiting import wait_until

_ids = itertools.count(1)


def replies(subscriber, id_):
    found = (m.json for m in subscriber.messages[:] if m.topic.endswith("/reply"))
    return [reply for reply in found if reply["id"] == id_]


def send(subscriber, reader, payload, id_, *, retain=False):
    """The next reply that has this id."""
    before = len(replies(subscriber, id_))
    subscriber.publish(f"rfid/pi/{reader}/command", payload, retain=retain)
    return wait_until(lambda: replies(subscriber, id_)[before:], f"a reply to {id_}")[0]


def ask(subscriber, reader, command, *, id=None, retain=False, **arguments):
    id_ = id or f"c{next(_ids)}"
    return send(subscriber, reader, {"id": id_, "command": command} | arguments, id_, retain=retain)
