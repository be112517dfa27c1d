"""What Home Assistant is told through Mosquitto, and what it is spared."""

import time

from adapters.simulators.tags import iso15693
from tests.support.gateway import CHECKOUT
from tests.support.ledger import check_ledger
from tests.support.ports import HOST
from tests.support.readers import pass_tags
from tests.support.subscriber import Subscriber
from tests.support.waiting import wait_until

ACL = (CHECKOUT / "deploy" / "mosquitto" / "acl").read_text().partition("# A backend.")[0]
SCANS = "rfid_homeassistant_scans_total"


def scans(subscriber, reader):
    topic = f"rfid/pi/{reader}/homeassistant/scan"
    return [m.payload.decode() for m in subscriber.messages[:] if m.topic == topic]


def configs(subscriber):
    latest = {m.topic: m for m in subscriber.messages[:] if m.topic.endswith("/config")}
    return {topic: message.json for topic, message in latest.items() if message.payload}


def config_topics(*readers):
    forms = ("tag/pi/{}", "binary_sensor/pi/{}_connectivity", "binary_sensor/pi/{}_problem")
    return {f"homeassistant/{form.format(name)}/config" for name in readers for form in forms}


def wait_for_configs(subscriber, topics):
    wait_until(lambda: set(configs(subscriber)) == topics, lambda: set(configs(subscriber)))


def scan_one(subscriber, name, reader):
    """Passes tags until one is a scan, since a loaded machine may rightly make one stale."""
    passed = []

    def scanned():
        passed.extend(pass_tags(reader))
        return set(passed) & set(scans(subscriber, name))

    wait_until(scanned, f"a scan of {name}")
    return passed


def test_discovery_follows_the_configuration_and_only_fresh_reads_are_scans(
    gateway, readers, broker, cleanup
):
    broker.configure(passwords={"pi": "secret"}, acl=ACL.splitlines())
    home = cleanup.enter_context(Subscriber(broker.port))
    foreign = "homeassistant/binary_sensor/pi/fan/config"
    home.publish(foreign, {"device": {"identifiers": ["pi"]}}, retain=True)
    left_over = {"device": {"identifiers": ["rfid-gateway:pi:gone"]}}
    home.publish("homeassistant/tag/pi/gone/config", left_over, retain=True)
    gate, plain = readers.add("gate"), readers.add("plain", timer=False)
    door = readers.add("door", "notification")
    shelf = readers.add("shelf", settings={"presence": True, "drop_prefixes": [iso15693(9000).hex]})
    undated = pass_tags(plain, 300)
    gateway.configure(
        mqtt={"username": "pi", "password": "secret"}, homeassistant={"max_age_s": 20}
    )
    gateway.start()
    wait_for_configs(home, config_topics("gate", "plain", "door", "shelf") | {foreign})
    told = configs(home)
    assert " as rfid-gateway-pi:ha " in broker.output  # nats-server refuses a dot.
    assert told["homeassistant/tag/pi/gate/config"]["topic"] == "rfid/pi/gate/homeassistant/scan"
    sensor = told["homeassistant/binary_sensor/pi/gate_connectivity/config"]
    assert sensor["state_topic"] == "rfid/pi/gate/status"
    assert sensor["availability_topic"] == "rfid/pi/status"

    pass_tags(gate, 5, age_s=60)
    fresh = pass_tags(gate, 2)
    wait_until(lambda: scans(home, "gate") == fresh, "the fresh reads alone")
    home.wait_for_tags(undated)
    fresh = scan_one(home, "plain", plain)
    assert set(scans(home, "plain")) <= set(fresh)
    assert gateway.metric(SCANS, reader="plain", outcome="stale") >= len(undated)
    home.wait_for_tags(pass_tags(door))
    gateway.wait_for_log("no scans of records whose age is unknown")
    resting, last = iso15693(9001), iso15693(9002)
    shelf.fill([iso15693(9000), resting, resting, resting, last])
    wait_until(lambda: scans(home, "shelf") == [resting.hex, last.hex], "one scan an arrival")
    assert scans(home, "door") == []
    assert {m.qos for m in home.messages if m.topic.endswith("/scan")} == {0}

    home.publish("homeassistant/tag/pi/gate/config", b"", retain=True)
    wait_until(lambda: len(configs(home)) < len(told), "the deletion")
    home.publish("homeassistant/status", b"online")
    wait_for_configs(home, set(told))

    del gateway.config["readers"]["door"]
    gateway.reload()
    wait_for_configs(home, set(told) - config_topics("door"))
    del gateway.config["homeassistant"]
    gateway.reload()
    wait_for_configs(home, {foreign})
    unscanned = pass_tags(gate)
    home.wait_for_tags(unscanned)
    gateway.configure(homeassistant={})
    gateway.reload()
    wait_for_configs(home, set(told) - config_topics("door"))
    scan_one(home, "gate", gate)
    assert unscanned[0] not in scans(home, "gate")

    with Subscriber(broker.port) as late:
        late.publish("marker", b"")
        wait_until(lambda: any(m.topic == "marker" for m in late.messages), "the marker")
        assert set(configs(late)) == set(configs(home))
        assert not [m for m in late.messages if m.topic.endswith("/scan") and m.retained]
    assert gateway.stop() == 0


def test_no_outage_replays_scans_and_no_denial_holds_up_events(
    gateway, readers, broker, make_proxy, cleanup
):
    broker.configure(acl=["topic readwrite #"])
    home = cleanup.enter_context(Subscriber(broker.port))
    proxy, gate = make_proxy(broker.port), readers.add("gate")
    gateway.configure(mqtt={"url": f"mqtt://{HOST}:{proxy.port}"}, homeassistant={"max_age_s": 0.5})
    gateway.start()
    wait_for_configs(home, config_topics("gate"))
    tags = scan_one(home, "gate", gate)

    proxy.up.stalled = True
    stalled = pass_tags(gate, 3)
    gateway.wait_for_metric("rfid_events_total", at_least=len(tags) + 3, type="read")
    expired_at = time.monotonic() + 0.5
    wait_until(lambda: time.monotonic() > expired_at, "the reads to grow old")
    proxy.up.stalled = False
    tags += stalled + scan_one(home, "gate", gate)

    proxy.up.stalled = True
    cut_off = pass_tags(gate, 3)
    gateway.wait_for_metric("rfid_events_total", at_least=len(tags) + 3, type="read")
    proxy.cut()
    proxy.up.stalled = False
    tags += cut_off + scan_one(home, "gate", gate)
    assert not {*stalled, *cut_off} & set(scans(home, "gate"))

    gateway.wait_until_ready()
    connections = gateway.metric("rfid_mqtt_connections_total")
    allowed = ("rfid/pi/+/event/+", "rfid/pi/+/status", "homeassistant/status")
    broker.change_acl([f"topic readwrite {topic}" for topic in allowed])

    def refused():
        tags.extend(pass_tags(gate))
        return "check its ACL" in gateway.output

    wait_until(refused, "the refusal in the log")
    home.publish("homeassistant/status", b"online")
    check_ledger(home, "gate", tags + pass_tags(gate, 50))
    assert gateway.causes() == []
    assert gateway.metric("rfid_mqtt_connections_total") == connections
