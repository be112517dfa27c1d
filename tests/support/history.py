"""A backend's side of history."""

import itertools

from tests.support.waiting import wait_until

_ids = itertools.count(1)


def pages(subscriber, reader="gate"):
    return [m for m in subscriber.messages[:] if m.topic == f"rfid/pi/{reader}/history/erp"]


def send(subscriber, payload, reader="gate", **options):
    before = len(pages(subscriber, reader))
    subscriber.publish(f"rfid/pi/{reader}/history", payload, **options)
    return wait_until(lambda: pages(subscriber, reader)[before:], "a reply")[0]


def ask_history(subscriber, reader="gate", **fields):
    request = {"id": f"h{next(_ids)}", "client": "erp"} | fields
    reply = send(subscriber, request, reader).json
    assert reply["id"] == request["id"]
    return reply["result"] if reply["ok"] else reply["error"]
