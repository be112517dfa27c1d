import signal

from click.testing import CliRunner

from gateway.cli import main
from tests.support.broker import Broker
from tests.support.commands import ask
from tests.support.ledger import check_ledger
from tests.support.ports import HOST, free_port
from tests.support.readers import Traffic, pass_tags
from tests.support.subscriber import Subscriber


def test_only_changed_readers_restart_and_a_bad_file_is_refused(gateway, readers, subscriber):
    flowing = {"gate": readers.add("gate"), "shelf": readers.add("shelf")}
    flowing["exit"] = readers.add("exit", "notification", repeat_s=0.5)
    tables = gateway.config["readers"]
    gateway.start()
    with (
        Traffic(flowing["gate"]) as a,
        Traffic(flowing["shelf"]) as b,
        Traffic(flowing["exit"]) as c,
    ):
        for poll_ms in (10, 20, 30):
            gateway.wait_until_ready()
            tables["gate"]["poll_ms"] = tables["exit"]["poll_ms"] = poll_ms
            gateway.reload()
        desk = readers.add("desk")
        tables["shelf"]["commands"] = ["info"]
        gateway.configure(gateway={"id": "renamed"})
        gateway.reload()
        assert "gateway.id has changed; that takes a restart" in gateway.output
        assert ask(subscriber, "shelf", "info")["ok"]

        tables["desk"]["mode"] = "bufferd"
        gateway.reload("the old one runs on")
        assert "readers.desk.mode" in gateway.output
        assert gateway.metric("rfid_config_ok") == 0
    for name, traffic in zip(flowing, (a, b, c), strict=True):
        check_ledger(subscriber, name, traffic.tag_ids)
    check_ledger(subscriber, "desk", pass_tags(desk, 2))
    assert readers.wires["shelf"].accepted == 1
    assert readers.wires["gate"].accepted >= 4


def test_a_removed_readers_events_reach_a_new_broker(gateway, readers, broker, own, tmp_path):
    gate = readers.add("gate")
    tags = pass_tags(gate, 20)
    gateway.configure(mqtt={"url": f"mqtt://{HOST}:{free_port()}"})
    gateway.start()
    gateway.wait_for_metric("rfid_journal_pending_events", equals=20)
    with Subscriber(broker.port) as subscriber:
        del gateway.config["readers"]["gate"]
        gateway.configure(mqtt={"url": broker.url})
        gateway.reload()
        check_ledger(subscriber, "gate", tags)
        subscriber.wait_for_status("gate", online=False)
        gateway.wait_until_ready()
        assert 'reader="gate"' not in gateway.get("/metrics")[1]

        other = own(Broker(tmp_path / "other"))
        other.start()
        gateway.configure(mqtt={"url": other.url})
        gateway.reload()
        subscriber.wait_for_status(online=False)
    with Subscriber(other.port) as subscriber:
        subscriber.wait_for_status(online=True)


def test_an_empty_file_drops_no_reader(gateway, readers, subscriber):
    gate = readers.add("gate")
    gateway.start()
    gateway.wait_until_ready()
    (config := gateway.write_config()).write_text("")
    gateway.signal(signal.SIGHUP)
    gateway.wait_for_log("the old one runs on")
    assert "would stop gate" in gateway.output
    assert gateway.metric("rfid_config_ok") == 0
    as_the_unit = {"STATE_DIRECTORY": str(gateway.state_dir)}
    checked = CliRunner().invoke(main, ["check", "--config", str(config)], env=as_the_unit)
    assert (checked.exit_code, "would stop gate" in checked.stderr) == (2, True)
    check_ledger(subscriber, "gate", pass_tags(gate, 2))
    assert readers.wires["gate"].accepted == 1
