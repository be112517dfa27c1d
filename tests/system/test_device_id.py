"""Another device answers where ours should."""

import pytest

from adapters.interface.pin import is_pinned
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.tags import iso15693
from tests.support.readers import pass_tags


@pytest.mark.parametrize("pin", ["1002000A", "0x1002000a", "10 02 00 0A", str(0x1002000A)])
def test_a_pin_may_be_written_as_it_was_found(pin):
    assert is_pinned(pin, "1002000A")
    assert not is_pinned(pin, "1002000B")
    assert not is_pinned(pin, None)


def test_a_changed_device_id_is_told_until_it_is_pinned(gateway, readers, subscriber):
    gate = readers.add("gate", serial=True)
    gateway.start()
    subscriber.wait_for_tags(pass_tags(gate))
    gateway.stop()
    gate.device_id = 0x10020002
    gateway.start()
    status = subscriber.wait_for_status("gate", online=True, device_id="10020002")
    assert "was 10020001 and is now 10020002" in status["problems"][0]
    subscriber.wait_for_tags(pass_tags(gate))
    gateway.config["readers"]["gate"]["device_id"] = "10020002"
    gateway.reload()
    subscriber.wait_for_status("gate", online=True, problems=[])


def test_another_device_is_not_read_in_any_mode(gateway, readers, subscriber):
    pin = {"device_id": "10020002", "port": True}
    holding = [readers.add(mode, mode, settings=pin) for mode in ("buffered", "notification")]
    host, desk = readers.add("host", "host", settings=pin), Cpr("scan")
    readers.attach("scan", desk, {"model": "feig-cpr", "mode": "scan"} | pin, serial=True)
    tag_ids = [tag_id for reader in holding for tag_id in pass_tags(reader)]
    host.present(iso15693(1))
    gateway.start()

    def all_refused():
        desk.present(iso15693(2 + desk.counts.total()))
        return sum("not device 10020002" in cause for cause in gateway.causes()) == 4

    gateway.wait_until(all_refused, lambda: f"{gateway.causes()}")
    assert not subscriber.events(type="read")
    assert [len(reader.buffer) for reader in holding] == [1, 1]
    for reader in (*holding, host, desk):
        reader.device_id = 0x10020002
    gateway.wait_until_ready()
    subscriber.wait_for_tags(tag_ids)
