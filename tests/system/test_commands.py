"""Commands over MQTT and on the command line, and `tail`."""

import json
import resource
import signal
import sys

from click.testing import CliRunner

from adapters.simulators.tags import iso15693
from gateway.cli import main
from tests.support.commands import ask, replies, send
from tests.support.gateway import CHECKOUT
from tests.support.ledger import check_ledger
from tests.support.process import Process
from tests.support.readers import Traffic, pass_tags
from tests.support.waiting import wait_until

OPEN = {"output": "relay1", "state": "on", "duration_ms": 500}
SET_OUTPUT = 0x72


def code(reply):
    assert reply["ok"] is False
    assert reply["error"]["message"]
    return reply["error"]["code"]


def cli(gateway, words, **options):
    return CliRunner().invoke(
        main, [*words.split(), "--config", str(gateway.write_config())], **options
    )


def test_only_what_is_allowed_and_sound_runs(gateway, readers, subscriber):
    gate = readers.add("gate", settings={"commands": ["set_output", "kill"]})
    readers.add("away", settings={"commands": ["info"]})
    readers.unplug("away")
    gateway.start()
    subscriber.wait_for_status("gate", online=True)

    assert ask(subscriber, "gate", "set_output", id="c", **OPEN) == {
        "id": "c",
        "ok": True,
        "result": {},
    }
    large = json.dumps({"id": "big", "command": "set_output", "pad": "x" * 1_000_000}).encode()
    refusals = {
        "not_allowed": ask(subscriber, "gate", "wipe_buffer"),
        "unknown_command": ask(subscriber, "gate", "open\nsesame"),
        "bad_arguments": ask(subscriber, "gate", "kill", tag="30", password="5EC4E7"),
        "offline": ask(subscriber, "away", "info"),
        "malformed": send(subscriber, "gate", b"\xff{", None),
        "too_large": send(subscriber, "gate", large, "big"),
        "retained": ask(subscriber, "gate", "set_output", retain=True, **OPEN),
    }
    assert {wanted: code(reply) for wanted, reply in refusals.items()} == {c: c for c in refusals}
    assert gate.counts[SET_OUTPUT] == 1
    assert gateway.metric("rfid_commands_total", reader="gate", outcome="not_allowed") == 1
    assert "5EC4E7" not in (gateway.output + str(refusals)).upper()
    check_ledger(subscriber, "gate", pass_tags(gate, 3))


def test_no_command_runs_twice_or_late(gateway, readers, subscriber):
    gate = readers.add("gate", settings={"commands": ["set_output"], "timeout_s": 60})
    gateway.start()
    subscriber.wait_for_status("gate", online=True)
    first = ask(subscriber, "gate", "set_output", id="once", **OPEN)
    assert ask(subscriber, "gate", "set_output", id="once", **OPEN) == first

    def publish(id_, **options):
        request = {"id": id_, "command": "set_output"} | OPEN
        subscriber.publish("rfid/pi/gate/command", request, **options)

    def reuse(id_):
        return code(ask(subscriber, "gate", "set_output", id=id_, **OPEN | {"state": "off"}))

    assert reuse("once") == "id_reused"
    assert code(ask(subscriber, "gate", "info", id="once")) == "id_reused"
    assert code(ask(subscriber, "gate", "set_output", id="once")) == "id_reused"
    reordered = b'{ "duration_ms":500,\n"output":"relay1", "command":"set_output", "id":"once" }'
    assert send(subscriber, "gate", reordered, "once") == first

    gate.faults.drop_next(SET_OUTPUT)
    publish("cut-off")
    wait_until(lambda: gate.counts[SET_OUTPUT] == 2, "the command to reach the reader")
    assert reuse("cut-off") == "id_reused"
    gateway.signal(signal.SIGKILL)
    gateway.wait()
    subscriber.wait_for_status(online=False)
    publish("queued")
    publish("retained", retain=True)

    gateway.start()
    gateway.wait_until_ready()
    assert (reuse("once"), reuse("cut-off")) == ("id_reused", "id_reused")
    assert ask(subscriber, "gate", "set_output", id="once", **OPEN) == first
    assert code(ask(subscriber, "gate", "set_output", id="cut-off", **OPEN)) == "interrupted"
    assert gate.counts[SET_OUTPUT] == 2
    assert not replies(subscriber, "queued")
    # It is not even fetched: one that paho cannot parse would end every connection.
    assert not replies(subscriber, "retained")

    # An id that cannot be written down could run again after a crash.
    pid, files = gateway.pid, resource.RLIMIT_FSIZE
    usual = resource.prlimit(pid, files, (0, resource.getrlimit(files)[1]))
    assert code(ask(subscriber, "gate", "set_output", id="unnoted", **OPEN)) == "busy"
    assert gate.counts[SET_OUTPUT] == 2
    resource.prlimit(pid, files, usual)
    publish("unnoted")
    wait_until(lambda: gate.counts[SET_OUTPUT] == 3, "the repeat to run")


def test_a_flood_is_answered_and_costs_no_read(gateway, readers, subscriber):
    gate = readers.add("gate", settings={"commands": ["set_output"]})
    gateway.start()
    subscriber.wait_for_status("gate", online=True)
    with Traffic(gate) as traffic:
        gate.faults.delay_next(SET_OUTPUT, 1)
        for n in range(200):
            subscriber.publish("rfid/pi/gate/command", {"id": n, "command": "set_output"} | OPEN)
        gateway.wait_for_metric("rfid_commands_total", equals=200)
    check_ledger(subscriber, "gate", traffic.tag_ids)
    wait_until(lambda: all(replies(subscriber, n) for n in range(200)), "all replies")
    assert gate.counts[SET_OUTPUT] == sum(replies(subscriber, n)[0]["ok"] for n in range(200))


def test_the_command_line_writes_reads_and_asks_before_a_lock(gateway, readers):
    desk = readers.add("desk", "host")
    desk.place(tag := iso15693(1, bytes(16)))
    on_tag = f"desk --tag {tag.hex} --first-block 1"
    assert cli(gateway, f"tag write-blocks {on_tag} --data 01020304").exit_code == 0
    assert tag.memory[4:8] == b"\x01\x02\x03\x04"
    assert json.loads(cli(gateway, f"tag read-blocks {on_tag}").stdout)["data"] == "01020304"

    def locked():
        return json.loads(cli(gateway, f"tag security-status {on_tag}").stdout)["locked"]

    for answer in ("n\n", ""):
        declined = cli(gateway, f"tag lock-blocks {on_tag}", input=answer)
        assert (declined.exit_code, locked()) == (1, [False])
        assert "for ever" in declined.stderr
    assert (cli(gateway, f"tag lock-blocks {on_tag} --yes").exit_code, locked()) == (0, [True])
    failed = cli(gateway, f"tag write-blocks {on_tag} --data 05060708")
    assert (failed.exit_code, "lock" in failed.stderr) == (1, True)
    assert 'did you mean "desk"' in cli(gateway, "reader info dsk").stderr


def test_tail_follows_beside_the_service(gateway, readers, subscriber, own):
    gate = readers.add("gate")
    gateway.start()
    gateway.wait_until_ready()
    table, lines = own(Process("tail")), own(Process("tail --json"))
    command = [sys.executable, "-m", "gateway", "tail", "--config", gateway.write_config()]
    table.spawn(command, cwd=CHECKOUT)
    lines.spawn([*command, "--json", "--count", "2", "--reader", "gate"], cwd=CHECKOUT)
    wait_until(lambda: all("Following" in each.output for each in (table, lines)), "both")
    subscriber.publish("rfid/pi/other/event/read", b"\x1b[2J")
    tags = pass_tags(gate, 2)
    assert lines.wait() == 0
    assert [json.loads(line)["tag"]["id"] for line in lines.lines[1:]] == tags
    table.wait_until(lambda: tags[1] in table.output, "the row")
    assert table.stop() == 0
    assert "\x1b" not in table.output
    assert gateway.metric("rfid_mqtt_connections_total") == 1
