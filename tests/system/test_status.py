import os
import subprocess

import click

from tests.support.command_line import run, status_of
from tests.support.readers import pass_tags
from tests.support.waiting import wait_until


def rows(gateway, status):
    """By their first word, each with the problems below it."""
    found, name = {}, None
    for line in run(gateway, "status", status=status).stdout.splitlines():
        name = name if line[:1] in ("", " ") else line.split()[0]
        found[name] = " ".join([*found.get(name, "").split(), *line.split()])
    return found


def test_one_screen_tells_broker_backlog_and_readers_with_what_to_do(
    gateway, broker, readers, subscriber
):
    gate = readers.add("gate")
    readers.add("desk", "host")
    gateway.start()
    gateway.wait_until_ready()
    subscriber.wait_for_tags(tags := pass_tags(gate, 2))
    wait_until(lambda: not status_of(gateway)["journal"]["pending_events"], "the delivery")
    shown = rows(gateway, 0)
    assert shown["gateway"].startswith("gateway ready pi, version")
    assert shown["broker"] == f"broker connected {broker.url}"
    assert "ok nothing waiting" in shown["journal"]
    assert shown["desk"] == "desk ready feig-lr1002, host; no read since the start"
    assert shown["gate"].endswith(f"s ago: {tags[1]} iso15693")

    broker.stop()
    readers.unplug("desk")
    gateway.wait_for_cause("cannot connect to mqtt")
    gateway.wait_for_cause("desk is offline: cannot connect")
    pass_tags(gate, 3)
    wait_until(lambda: status_of(gateway)["journal"]["pending_events"] >= 3, "the backlog")
    shown = rows(gateway, 1)
    assert shown["gateway"].startswith("gateway not ready")
    assert shown["broker"].startswith(f"broker away {broker.url} ! cannot connect")
    assert "waiting, the oldest for" in shown["journal"]
    assert "check the reader's power, cable and address" in shown["desk"]
    assert f"rfid-gateway probe {readers.wires['desk'].url.removeprefix('tcp://')}" in shown["desk"]

    readers.plug_in("desk")
    wait_until(lambda: status_of(gateway)["readers"]["desk"]["lost"], "the loss")
    assert "lost since the start: not_listening 1" in rows(gateway, 1)["desk"]


def test_it_tells_how_the_file_differs_from_what_runs(gateway):
    gateway.start()
    gateway.wait_until_ready()
    assert "probe PORT" in run(gateway, "status").stdout
    gateway.configure(mqtt={"topic_prefix": "site"})
    gateway.write_config()
    assert "mqtt.topic_prefix has changed; that takes a restart" in rows(gateway, 0)["gateway"]
    gateway.configure(mqtt={"topic_prefix": None, "batch": True})
    gateway.write_config()
    assert "systemctl reload" in rows(gateway, 0)["gateway"]
    gateway.reload()
    wait_until(lambda: status_of(gateway)["ready"], "the broker")
    assert "reload" not in rows(gateway, 0)["gateway"]
    gateway.configure(log={"levl": "debug"})
    gateway.write_config()
    assert "a reload would be refused: log.levl" in rows(gateway, 0)["gateway"]


def test_a_typing_error_in_the_file_hides_no_running_gateway(gateway):
    gateway.start()
    gateway.wait_until_ready()
    with gateway.write_config().open("a") as file:
        file.write("[readers.gate]\nmodel = feig-lr1002\n")
    assert "a reload would be refused: line" in rows(gateway, 0)["gateway"]


def test_without_a_gateway_it_says_how_to_start_one_or_what_to_mend(gateway):
    gateway.write_config()
    assert "systemctl start" in run(gateway, "status", status=1).stdout
    gateway.configure(log={"level": "loud"})
    gateway.write_config()
    assert "log.level: must be" in status_of(gateway)["problems"][1]
    assert not gateway.state_dir.exists()


def test_a_path_that_is_no_text_does_not_hide_the_status(gateway):
    gateway.folder /= os.fsdecode(b"b\xfccherei")
    gateway.folder.mkdir()
    gateway.start()
    wait_until(lambda: status_of(gateway)["running"], "the gateway")
    gateway.configure(log={"level": "debug"})
    gateway.write_config()
    assert "cherei/gateway.toml has changed" in run(gateway, "status", status=None).stdout


def test_on_a_narrow_terminal_no_line_is_longer_than_that(gateway, readers, subscriber, cleanup):
    gate = readers.add("a-reader-with-a-long-name", rssi=True)
    gateway.start()
    subscriber.wait_for_tags(tags := pass_tags(gate))
    ours, theirs = os.openpty()
    for descriptor in (ours, theirs):
        cleanup.callback(os.close, descriptor)
    command = [*gateway.command, "status", "--config", gateway.folder / "gateway.toml"]
    subprocess.run(command, stdout=theirs, env=gateway.environment | {"COLUMNS": "80"})
    os.write(theirs, b"\0")
    shown = b""
    while not shown.endswith(b"\0"):
        shown += os.read(ours, 4096)
    lines = click.unstyle(shown.decode()).splitlines()
    assert max(map(len, lines)) <= 80
    assert any(tags[0] in line for line in lines)
