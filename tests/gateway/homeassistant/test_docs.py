"""docs/how-to/home-assistant.md keeps up with the code."""

import re

from gateway.homeassistant.discovery import Discovery
from gateway.mqtt.topics import Topics
from tests.support.gateway import CHECKOUT

PAGE = (CHECKOUT / "docs/how-to/home-assistant.md").read_text()


def test_the_page_lists_every_topic():
    topics, reader = Topics("rfid", "<gateway>"), "<reader>"
    configs = Discovery("homeassistant", topics).configs(reader, "feig-lr1002")
    listed = re.findall(r"^\| `(\S+/\S+)` \|", PAGE, re.MULTILINE)
    assert listed == [*configs, topics.scan(reader), topics.ping(reader)]
