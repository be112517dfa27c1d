from gateway.mqtt.acks import BY_CODE, HUNG_UP
from gateway.mqtt.response_topics import ResponseTopics
from gateway.mqtt.topics import Topics


def test_copies_pause_after_two_hang_ups_in_a_row():
    responses = ResponseTopics(Topics("rfid", "pi"))
    for ack in (HUNG_UP, BY_CODE[0], HUNG_UP):
        responses.on_ack(ack)
    assert not responses.paused
    responses.on_ack(HUNG_UP)
    assert responses.paused
