"""A gateway and a backend under the ACL of deploy/, with TLS, a client certificate and secrets."""

import asyncio
import json
import signal
import sys
from contextlib import closing, suppress

import pytest
from pydantic import SecretStr

from gateway.mqtt.acks import BY_CODE
from gateway.mqtt.client import BrokerError, Login
from gateway.mqtt.dialer import Dialer
from gateway.settings import MqttSettings
from tests.support.broker import BACKEND
from tests.support.certificates import Authority
from tests.support.collector import Collector
from tests.support.commands import ask
from tests.support.gateway import CHECKOUT
from tests.support.ledger import check_ledger
from tests.support.ports import HOST
from tests.support.process import Process
from tests.support.readers import pass_tags
from tests.support.subscriber import Subscriber
from tests.support.waiting import TIMEOUT_S

ACL = f"acl_file {CHECKOUT / 'deploy' / 'mosquitto' / 'acl'}"
# It knows neither history nor batches, and brokers keep it after their gateways are upgraded.
RELEASED_ACL = f"acl_file {CHECKOUT / 'tests' / 'deploy' / 'acl-0.1.0'}"
PASSWORDS = {"pi": "5EC4E7-of-pi", "other": "5EC4E7-of-other"}
NOT_AUTHORIZED = BY_CODE[0x87]
READ_BACK = ("status", "gate/event/read", "gate/events")
OF_A_GATEWAY = (*READ_BACK, "gate/status", "gate/reply", "gate/reply/erp/1", "gate/history/erp")
TO_A_GATEWAY = ("gate/command", "gate/history")


@pytest.fixture
def collector(broker, own, tmp_path):
    """Has the backend's login, and is not yet started."""
    collector = own(Collector(broker.url, tmp_path / "events.db", "--username", BACKEND[0]))
    collector.environment["RFID_GATEWAY_MQTT__PASSWORD"] = BACKEND[1]
    return collector


def test_a_secured_gateway_does_all_its_work(gateway, readers, broker, own, cleanup, tmp_path):
    ca = Authority(credentials := tmp_path / "credentials")
    tls_port, tls = ca.listener("require_certificate true")
    wss_port, wss = ca.listener("protocol websockets", "socket_domain ipv4")
    broker.configure(passwords=PASSWORDS, extra=[ACL, *tls, *wss])
    backend = cleanup.enter_context(Subscriber(broker.port))
    gate = readers.add("gate", buffer_size=2000, settings={"commands": ["info"]})
    (credentials / "key").write_text("5EC4E7-of-key\n")
    (credentials / "mqtt").write_text("5EC4E7-mistyped\n")
    gateway.environment["CREDENTIALS_DIRECTORY"] = str(credentials)
    gateway.configure(
        log={"level": "debug"},
        mqtt={
            "url": f"wss://{HOST}:{wss_port}",
            "ca_file": ca.file,
            "username": "pi",
            "password_file": "$CREDENTIALS_DIRECTORY/mqtt",
            "key_password_file": "$CREDENTIALS_DIRECTORY/key",
            **ca.issue("pi", password="5EC4E7-of-key"),
        },
    )
    tags = pass_tags(gate, 2000)
    gateway.start()
    gateway.wait_for_cause("check `username` and `password`")
    gateway.wait_for_metric("rfid_journal_pending_events", equals=2000)

    (credentials / "mqtt").write_text(f"{PASSWORDS['pi']}\r\n")
    gateway.signal(signal.SIGHUP)
    check_ledger(backend, "gate", tags)
    backend.wait_for_status("gate", online=True)
    gateway.wait_until_ready()
    assert ask(backend, "gate", "info")["ok"]

    gateway.configure(mqtt={"url": f"mqtts://{HOST}:{tls_port}"})
    config = gateway.write_config()
    gateway.signal(signal.SIGHUP)
    gateway.wait_for_log(f"connected to mqtts://{HOST}:{tls_port} with MQTT 5")
    tail = own(Process("tail"))
    words = ["-m", "gateway", "tail", "--json", "--count=1", "--config", config]
    tail.spawn([sys.executable, *words], env=gateway.environment)
    tail.wait_until(lambda: "Following" in tail.output, "tail to subscribe")
    tags += (more := pass_tags(gate, 500))
    check_ledger(backend, "gate", tags)
    assert tail.wait() == 0
    assert json.loads(tail.lines[-1])["tag"]["id"] == more[0]
    assert ask(backend, "gate", "info")["ok"]

    backend.wait_for_status(online=True)
    gateway.kill()
    backend.wait_for_status(online=False)
    assert [word for word in ("5EC4E7", "Traceback", "3.1.1") if word in gateway.output] == []


@pytest.mark.parametrize("batch", [False, True])
def test_collect_fills_a_gap_under_the_acl(gateway, readers, broker, collector, batch):
    broker.configure(passwords=PASSWORDS, extra=[ACL])
    gate = readers.add("gate")
    gateway.configure(mqtt={"username": "pi", "password": PASSWORDS["pi"], "batch": batch})
    missed = pass_tags(gate, 50)
    gateway.start()
    gateway.wait_for_metric("rfid_mqtt_unheard_events_total", equals=50)

    collector.start().wait_for_tags(missed)
    collector.wait_for_tags(missed + pass_tags(gate, 5))
    assert gateway.metric("rfid_history_events_total") >= 50
    assert gateway.metric("rfid_mqtt_unheard_events_total") == 50
    assert collector.gaps() == []
    assert "refuses" not in gateway.output + collector.output


def test_under_the_released_acl_delivery_goes_on(gateway, readers, broker, collector, cleanup):
    broker.configure(passwords=PASSWORDS, extra=[RELEASED_ACL])
    backend = cleanup.enter_context(Subscriber(broker.port))
    gate = readers.add("gate")
    gateway.configure(mqtt={"username": "pi", "password": PASSWORDS["pi"]})
    collector.start()
    gateway.start()
    collector.wait_for_log("the broker refuses requests for history")

    tags = pass_tags(gate, 100)
    check_ledger(backend, "gate", tags)
    collector.wait_for_tags(tags)
    gateway.wait_until_ready()
    backend.wait_for_status(online=True, problems=[])
    assert gateway.metric("rfid_gateway_problem") == 0
    assert gateway.metric("rfid_mqtt_connections_total") == 1
    assert gateway.metric("rfid_history_requests_total") == 0


async def test_nobody_can_write_or_read_what_is_anothers(broker, cleanup):
    broker.configure(passwords=PASSWORDS, extra=[ACL])
    settings = MqttSettings(url=broker.url)
    logins = dict([*PASSWORDS.items(), BACKEND])
    own = {name: {f"rfid/{name}/{end}" for end in OF_A_GATEWAY} for name in logins}
    requests = {f"rfid/{name}/{end}" for name in PASSWORDS for end in TO_A_GATEWAY}
    topics = requests.union(*own.values(), ["elsewhere"])
    heard = {name: set() for name in logins}

    async def connect(name, will=None):
        dialer = Dialer(settings, Login(name, name, SecretStr(logins[name]), will))
        return cleanup.enter_context(closing(await dialer.dial(settings.url[0])))

    async def publish(connection, topic):
        code = asyncio.get_running_loop().create_future()
        connection.publish(topic, b"{}", code.set_result, retain=True)
        connection.flush()
        return await asyncio.wait_for(code, TIMEOUT_S)

    async def may_write(name, topic):
        # Mosquitto 2.0.11 may hang up after a denial.
        with closing(await connect(name)) as connection:
            return await publish(connection, topic) is not NOT_AUTHORIZED

    for name in logins:
        with suppress(BrokerError):  # A broker may refuse a forged will at once, or drop it later.
            (await connect(name, will=("rfid/third/status", b"{}"))).close()
    written = {name: {t for t in topics if await may_write(name, t)} for name in logins}
    assert written == {"pi": own["pi"], "other": own["other"], "backend": requests}

    for name in logins:
        connection = await connect(name)
        connection.on_message = lambda message, name=name: heard[name].add(message.topic)
        connection.subscribe("#", lambda _topic, granted: None)
        # Its answer comes behind the retained messages.
        await publish(connection, min(written[name]))
    assert heard == {
        "pi": {f"rfid/pi/{end}" for end in READ_BACK + TO_A_GATEWAY},
        "other": {f"rfid/other/{end}" for end in READ_BACK + TO_A_GATEWAY},
        "backend": own["pi"] | own["other"],
    }
