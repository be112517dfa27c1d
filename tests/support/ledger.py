"""The promise, as a backend can check it."""

from collections import Counter, defaultdict


def check_ledger(subscriber, reader, tag_ids):
    """Waits for these reads, then asserts that each came under one id, in order, and no other.

    Only a read marked `possible_repeat` may come under a second id.
    """
    subscriber.wait_for_tags(tag_ids, reader)
    check_numbering(subscriber, reader)
    reads = subscriber.events(reader, "read")
    certain = Counter(read["tag"]["id"] for read in reads if not read.get("possible_repeat"))
    doubled = [tag_id for tag_id, count in certain.items() if count > 1]
    assert not doubled, f"{len(doubled)} reads came under two ids, such as {doubled[:3]}"
    assert list(certain) == list(tag_ids), "the reads are not those that passed, in their order"


def check_numbering(subscriber, reader):
    """Asserts that a repeat has the same bytes, and that each stream counts 1, 2, 3 on arrival."""
    payloads = {}
    numbers = defaultdict(list)
    for message in subscriber.event_messages(reader):
        event = message.json
        if event["id"] not in payloads:
            numbers[event["stream"]].append(event["seq"])
        first = payloads.setdefault(event["id"], message.payload)
        assert message.payload == first, f"{event['id']} came again with other bytes"
        assert f"{event['id']}-".startswith(f"{event['stream']}-{reader}-{event['seq']}-")
    for stream, seqs in numbers.items():
        for expected, seq in enumerate(seqs, 1):
            assert seq == expected, f"in stream {stream}, {seq} came in place of {expected}"
