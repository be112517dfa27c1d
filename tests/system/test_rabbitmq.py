"""RabbitMQ, which hangs up on a subscription that the login may not make."""

import pytest

from tests.support.ledger import check_ledger
from tests.support.rabbitmq import PUBLISHER, RabbitMq
from tests.support.readers import Traffic, pass_tags

pytestmark = [pytest.mark.rabbitmq, pytest.mark.timeout(240)]


@pytest.fixture
def broker(own, tmp_path):
    broker = own(RabbitMq(tmp_path / "rabbitmq"))
    broker.start()
    return broker


@pytest.fixture
def gate(gateway, readers):
    gateway.configure(mqtt=dict(zip(("username", "password"), PUBLISHER, strict=True)))
    return readers.add("gate")


def test_a_login_that_may_only_publish_delivers_and_is_told_the_key(gateway, gate, subscriber):
    tags = pass_tags(gate, 100)
    gateway.start()
    check_ledger(subscriber, "gate", tags)
    with Traffic(gate, every_s=0.1) as traffic:
        subscriber.wait_for_status(
            where=lambda status: "`subscribe = false`" in str(status["problems"])
        )
    check_ledger(subscriber, "gate", tags + traffic.tag_ids)
    gateway.wait_until_ready()


def test_with_that_key_it_keeps_one_connection(gateway, gate, subscriber):
    gateway.configure(mqtt={"subscribe": False})
    gateway.start()
    check_ledger(subscriber, "gate", pass_tags(gate, 100))
    gateway.wait_until_ready()
    subscriber.wait_for_status(online=True, problems=[])
    assert gateway.metric("rfid_mqtt_connections_total") == 1
