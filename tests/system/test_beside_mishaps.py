"""The command line beside a running gateway, at an awkward moment or with an ambiguous port."""

import json
import signal
import sys
from dataclasses import replace

import msgspec
import pytest

from adapters.simulators.feig import lr1002_cfg as cfg
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from adapters.simulators.wire import Background, TcpWire
from gateway.control.requests import Borrow, Look
from tests.support.command_line import connect, run, status_of
from tests.support.ledger import check_ledger
from tests.support.ports import HOST, free_port
from tests.support.readers import pass_tags
from tests.support.waiting import wait_until

RF_ON_OFF, READ, WRITE, CPU_RESET, SCEMTEC_WRITE = 0x6A, 0x80, 0x81, 0x63, "102B"

WITH_USB = """
import usb.backend.libusb1
from gateway.cli import main
from tests.support.usb import Backend, Device
backend = Backend(Device({}, "10020001"))
usb.backend.libusb1.get_backend = lambda: backend
main()
"""


def before(reader, command, action):
    """`action` gets the data of each such request, before the reader does."""
    usual = reader.commands[command]

    def carry_out(data):
        action(data)
        return usual.run(data)

    reader.commands[command] = replace(usual, run=carry_out)


def start(gateway):
    gateway.start()
    wait_until(lambda: status_of(gateway)["ready"], "the gateway")


def test_a_reset_on_the_port_itself_drops_no_record_of_the_last_moment(gateway, readers):
    gate, recorded = readers.add("gate", "notification", keepalive_s=1), []
    before(gate, CPU_RESET, lambda _: recorded.append(gate.present(iso15693(1))))
    gateway.write_config()
    run(gateway, f"reader params set gate rf.power_w=1 --yes --port {readers.wires['gate'].url}")
    assert (recorded, gate.reading) == ([False], True)


def test_a_backlog_is_waited_for_and_a_new_mode_does_not_prevent_the_reset(
    gateway, readers, subscriber
):
    gate, tag_ids = readers.add("gate", tx_buffer_bytes=128), []
    start(gateway)
    before(gate, RF_ON_OFF, lambda _: tag_ids or tag_ids.extend(pass_tags(gate, 200)))
    run(gateway, "reader params set gate reader.mode=host rf.power_w=1 --yes")
    assert (gate.counts[CPU_RESET], gate.parameters[cfg.RF_POWER]) == (1, 1)
    check_ledger(subscriber, "gate", tag_ids)


def test_a_field_that_nobody_else_will_switch_on_is_not_left_off_in_silence(gateway, readers):
    gate = readers.add("gate")
    before(gate, WRITE, lambda _: gate.refused.update({RF_ON_OFF: 0x11}))
    gateway.write_config()
    result = run(gateway, "reader params set gate reader.mode=notification --yes", status=1)
    assert "run `reader rf-on`" in result.stderr


def test_a_stop_while_the_field_goes_off_leaves_the_reader_recording(gateway, readers):
    gate = readers.add("gate")
    start(gateway)

    def stop_the_gateway(data):
        if data == b"\x00":
            gateway.signal(signal.SIGTERM)
            wait_until(lambda: not (gateway.state_dir / "control.sock").exists(), "the stop")

    before(gate, RF_ON_OFF, stop_the_gateway)
    run(gateway, "reader params set gate rf.power_w=1 --yes", status=1)
    assert (gateway.wait(), gate.reading) == (0, True)


def test_the_field_is_not_kept_off_for_records_that_a_full_journal_cannot_take(gateway, readers):
    gate = readers.add("gate", buffer_size=2000)
    gateway.configure(
        gateway={"max_journal_mb": 0.25}, mqtt={"url": f"mqtt://{HOST}:{free_port()}"}
    )
    pass_tags(gate, 2000)
    gateway.start()
    gateway.wait_for_cause("max_journal_mb")
    wait_until(lambda: status_of(gateway)["running"], "the socket")
    switched = gate.counts[RF_ON_OFF]
    result = run(gateway, "reader params set gate rf.power_w=1", answers="y\nn\n", status=1)
    assert ("the reset drops" in result.stderr, gate.counts[RF_ON_OFF]) == (True, switched)


def test_a_record_sent_just_as_acknowledgement_is_switched_on_comes_once(
    gateway, readers, subscriber
):
    keys = {"port": True, "health_interval_s": 600}
    gate = readers.add("gate", "notification", settings=keys, acknowledge=False, repeat_s=1)
    gateway.start()
    subscriber.wait_for_status("gate", online=True, where=lambda status: "product" in status)
    check_ledger(subscriber, "gate", tag_ids := pass_tags(gate))

    def pass_one(_data):
        if gate.counts[WRITE] and len(tag_ids) == 1:
            tag_ids.extend(pass_tags(gate))

    before(gate, READ, pass_one)
    run(gateway, "reader params set gate notification.acknowledge=true --yes")
    wait_until(lambda: not gate.buffer, "the acknowledgement")
    check_ledger(subscriber, "gate", tag_ids + pass_tags(gate))


def test_a_port_that_another_reader_is_read_on_is_refused(gateway, readers):
    """As when a spare is thought to be at the factory's address, and a reader in use is."""
    desk, _ = readers.add("desk"), readers.add("gate")
    start(gateway)
    line = f"reader params set gate relay.on_read_ms=300 --yes --port {readers.wires['desk'].url}"
    assert ("as desk" in run(gateway, line, status=1).stderr, desk.counts[WRITE]) == (True, 0)


@pytest.mark.parametrize("mode", ["buffered", "host"], ids=["online", "offline"])
def test_a_usb_id_does_not_mean_whichever_reader_is_plugged_in(gateway, cleanup, mode):
    cleanup.enter_context(Background(wire := TcpWire(gate := Lr1002(mode))))
    keys = {"model": "feig-lr1002", "mode": "buffered", "port": "usb://"}
    gateway.configure(readers={"gate": keys})
    gateway.command = [sys.executable, "-c", WITH_USB.format(wire.port)]
    gateway.start()
    wait_until(lambda: "10020001" in json.dumps(status_of(gateway)), "its id")
    line = "reader params set gate relay.on_read_ms=300 --yes --port usb://"
    assert "usb://10020002" in run(gateway, f"{line}10020002", status=1).stderr
    assert gate.counts[WRITE] == 0
    run(gateway, f"{line}10020001")


def test_a_port_does_not_mean_the_reader_that_is_calling(gateway, readers, cleanup):
    destination, source = (HOST, readers.listen_port), "127.0.0.2"
    door = ScemtecReader("notification", destination=destination, source=source)
    keys = {"model": "scemtec", "mode": "notification", "listen": f"{HOST}:{destination[1]}"}
    readers.attach("door", door, keys | {"source": source})
    cleanup.enter_context(Background(wire := TcpWire(spare := ScemtecReader())))
    start(gateway)
    run(gateway, f"reader params set door interface.abort_time=77 --yes --port {wire.url}")
    assert (door.counts[SCEMTEC_WRITE], spare.counts[SCEMTEC_WRITE]) == (0, 1)


def test_a_request_that_waits_while_a_reload_replaces_its_reader_is_answered(
    gateway, readers, cleanup
):
    readers.add("gate", "host", settings={"mode": "buffered"})
    gateway.start()
    wait_until(lambda: "in host mode" in json.dumps(status_of(gateway)), "the wrong mode")
    (first, first_hears), (second, second_hears) = (connect(cleanup, gateway) for _ in range(2))
    first.sendall(msgspec.json.encode(Borrow(port=readers.wires["gate"].url)) + b"\n")
    assert [first_hears(), first_hears()][1]["more"]
    second.sendall(msgspec.json.encode(Look(reader="gate")) + b"\n")
    status_of(gateway)
    gateway.config["readers"]["gate"]["mode"] = "host"
    gateway.reload()
    first.sendall(b"\n")
    reply = [second_hears(), second_hears()][1]
    assert "result" in reply or "try again" in reply["error"]


def test_the_ports_of_a_gateway_whose_folder_is_not_found_are_left_alone(
    gateway, readers, monkeypatch, tmp_path
):
    """As under `sudo`, if the gateway keeps its state in the home of whoever has started it."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    gateway.environment["XDG_STATE_HOME"] = str(gateway.state_dir)
    gateway.configure(gateway={"state_dir": None})
    readers.add("gate")
    gateway.start()
    gateway.wait_until_ready()
    wire = readers.wires["gate"]
    for line in ("reader info gate", f"probe {wire.url}"):
        assert "`state_dir`" in run(gateway, line, status=1).stderr
    assert (wire.accepted, wire.refused) == (1, 0)
