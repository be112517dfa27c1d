"""Notices that the broker passes a reader's events on to nobody. Only MQTT 5 can say so."""

from gateway import metrics
from gateway.logs import Trouble

_NAMED = 3


class Audience:
    """A backend may want only some types, so a reader is heard while any of its topics is."""

    def __init__(self) -> None:
        self.trouble = Trouble("the broker has a subscriber for the events again")
        self._heard: dict[str, set[str]] = {}
        # By reader, the first topic that went to nobody.
        self._unheard: dict[str, str] = {}

    def heard(self, reader: str, topic: str) -> None:
        self._heard.setdefault(reader, set()).add(topic)
        self._unheard.pop(reader, None)

    def unheard(self, reader: str, topic: str, events: int) -> None:
        metrics.UNHEARD.labels(reader).inc(events)
        if topic in (topics := self._heard.get(reader, set())):
            topics.clear()
        if not topics:
            self._unheard.setdefault(reader, topic)

    def forget(self, reader: str) -> None:
        self._unheard.pop(reader, None)

    def judge(self) -> None:
        topics = sorted(self._unheard.values())
        more = f" and {len(topics) - _NAMED} more" * (len(topics) > _NAMED)
        text = (
            f"nobody subscribes to {', '.join(topics[:_NAMED])}{more}, so the broker drops these "
            "events; check the backend's topic"
        )
        self.trouble.report(text if topics else None)
