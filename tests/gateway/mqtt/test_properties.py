"""Our reading and writing of a message's properties, against paho's."""

from contextlib import suppress

from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from gateway.mqtt.properties import variable_integer, with_correlation, without_unused

HEAD, PAYLOAD = b"\x00\x01t\x00\x07", b"\x09\x00\x01payload"
TEXT = st.text(st.sampled_from("a/ü+\0\ufeff"), max_size=100)
USED = {"ResponseTopic": st.text("a/ü+", max_size=100), "CorrelationData": st.binary(max_size=200)}
UNUSED = {
    "PayloadFormatIndicator": st.integers(0, 1),
    "MessageExpiryInterval": st.integers(0, 2**32 - 1),
    "TopicAlias": st.integers(1, 65_535),
    "SubscriptionIdentifier": st.integers(1, 268_435_455),
    "ContentType": TEXT,
    "UserProperty": st.lists(st.tuples(TEXT, TEXT), max_size=3),
}


def packed(values):
    properties = Properties(PacketTypes.PUBLISH)
    for name, value in values.items():
        setattr(properties, name, value)
    return properties.pack()


@given(st.fixed_dictionaries({}, optional=USED), st.fixed_dictionaries({}, optional=UNUSED))
def test_the_two_that_we_use_and_the_payload_are_left(used, unused):
    packet = bytearray(HEAD + packed(used | unused) + PAYLOAD)
    assert without_unused(packet, has_id=True) == HEAD + packed(used) + PAYLOAD


@given(st.none() | USED["CorrelationData"])
def test_correlation_data_has_the_bytes_that_paho_gives_it(data):
    assert with_correlation(data) == packed({} if data is None else {"CorrelationData": data})


@given(st.binary(max_size=12) | st.sampled_from([b"\xff" * 65_535, "\ufeff\0".encode()]))
def test_paho_can_read_any_response_topic_that_is_left(topic):
    body = b"\x08" + len(topic).to_bytes(2) + topic
    left = without_unused(bytearray(HEAD + variable_integer(len(body)) + body), has_id=True)
    properties, size = Properties(PacketTypes.PUBLISH).unpack(bytes(left[len(HEAD) :]))
    assert size == len(left) - len(HEAD)
    assert properties.ResponseTopic.encode() == topic or "\ufffd" in properties.ResponseTopic


@given(st.lists(st.sampled_from([0, 1, 2, 3, 4, 8, 9, 0x0B, 0x26, 0x80]), max_size=12).map(bytes))
def test_damaged_properties_raise_value_error_or_become_readable(noise):
    with suppress(ValueError):
        left = without_unused(bytearray(HEAD + noise), has_id=True)
        assert Properties(PacketTypes.PUBLISH).unpack(bytes(left[len(HEAD) :]))[1] <= len(left)
