"""Notices that the broker passes a reader's events on to nobody. Only MQTT 5 can say so."""

from collections.abc import Container

from gateway import metrics
from gateway.logs import Trouble

_NAMED = 3


class SubscriberCheck:
    """A backend may want only some types, so one topic with a subscriber is enough for a reader."""

    def __init__(self) -> None:
        self.trouble = Trouble("the broker has a subscriber for the events again")
        self._matched: dict[str, set[str]] = {}
        # By reader, the first topic that went to nobody.
        self._unmatched: dict[str, str] = {}

    def matched(self, reader: str, topic: str) -> None:
        self._matched.setdefault(reader, set()).add(topic)
        self._unmatched.pop(reader, None)

    def unmatched(self, reader: str, topic: str, events: int) -> None:
        metrics.UNHEARD.labels(reader).inc(events)
        if topic in (topics := self._matched.get(reader, set())):
            topics.clear()
        if not topics:
            self._unmatched.setdefault(reader, topic)

    def forget(self, reader: str) -> None:
        self._unmatched.pop(reader, None)

    def check(self, readers: Container[str]) -> None:
        """A removed reader's last events do not count: none will follow that could end this."""
        self._unmatched = {name: to for name, to in self._unmatched.items() if name in readers}
        topics = sorted(self._unmatched.values())
        more = f" and {len(topics) - _NAMED} more" * (len(topics) > _NAMED)
        text = (
            f"nobody subscribes to {', '.join(topics[:_NAMED])}{more}, so the broker drops these "
            "events; check the backend's topic"
        )
        self.trouble.report(text if topics else None)
