"""Which Response Topics get a copy of an answer, and what the broker says to those copies.

Any other topic would let a client have the gateway publish in its place, under the gateway's login.
"""

import re
import time

import structlog
from paho.mqtt.properties import Properties

from gateway import metrics
from gateway.logs import Trouble
from gateway.mqtt.acks import HUNG_UP, Ack
from gateway.mqtt.topics import Topics
from gateway.requests import ReturnPath

log = structlog.get_logger()

# Brokers hang up on topics that they dislike. RabbitMQ takes 255 bytes, AWS IoT eight levels, and
# NATS has * and > for wildcards.
MAX_TOPIC_BYTES = 255
MAX_LEVELS = 4
MAX_CORRELATION_BYTES = 1024
# After the broker has hung up on two copies in a row. Once, it may have been the network.
PAUSE_S = 600

_LEVELS = re.compile(rf"(?:/(?:(?![/+#*>])[!-~])+){{1,{MAX_LEVELS}}}")


class ResponseTopics:
    def __init__(self, topics: Topics) -> None:
        self._topics = topics
        self._logged: set[str] = set()
        self._refused = Trouble("the broker accepts answers on a Response Topic again")
        self._hang_ups = 0
        self._paused_until = 0.0

    def return_path(self, reader: str, usual: str, properties: Properties | None) -> ReturnPath:
        """What cannot be honoured is left out. The answer goes to the topic `usual` in any case."""
        topic: str | None = getattr(properties, "ResponseTopic", None)
        correlation: bytes | None = getattr(properties, "CorrelationData", None)
        if correlation is not None and len(correlation) > MAX_CORRELATION_BYTES:
            correlation = None
            self._log_once(f"ignored Correlation Data of more than {MAX_CORRELATION_BYTES:,} bytes")
        if topic is None or topic == usual:
            return ReturnPath(None, correlation)
        if not self._is_allowed(reader, topic):
            metrics.REPLIES_DROPPED.inc()
            self._log_once(
                f"ignored a Response Topic: it must be {self._topics.reply('READER')}/ and 1 to "
                f"{MAX_LEVELS} levels of ASCII without spaces or + # * >, "
                f"within {MAX_TOPIC_BYTES} bytes"
            )
            return ReturnPath(None, correlation)
        return ReturnPath(topic, correlation)

    @property
    def paused(self) -> bool:
        return time.monotonic() < self._paused_until

    def on_ack(self, ack: Ack) -> None:
        metrics.REPLIES_DROPPED.inc(ack.is_failure)
        self._hang_ups = self._hang_ups + 1 if ack is HUNG_UP else 0
        if self._hang_ups == 1:
            return
        if self._hang_ups:
            self._paused_until = time.monotonic() + PAUSE_S
        refusal = f"the broker refuses answers on a Response Topic: {ack}; check its ACL"
        self._refused.report(refusal if ack.is_failure else None)

    def _log_once(self, text: str) -> None:
        if text not in self._logged:
            self._logged.add(text)
            log.warning(text)

    def _is_allowed(self, reader: str, topic: str) -> bool:
        reply = self._topics.reply(reader)
        if len(topic.encode()) > MAX_TOPIC_BYTES or not topic.startswith(reply):
            return False
        return bool(_LEVELS.fullmatch(topic.removeprefix(reply)))
