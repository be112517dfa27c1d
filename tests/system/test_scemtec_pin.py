"""Another Scemtec reader takes the place of the pinned one."""

from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from tests.support.ports import HOST


def test_another_reader_that_is_slow_to_tell_its_id_gives_no_read(gateway, readers, subscriber):
    calling = ScemtecReader("notification", destination=(HOST, readers.listen_port))
    both = {"calling": calling, "scanning": ScemtecReader("scan")}
    pin = {"model": "scemtec", "device_id": "0001E240"}
    listen = f"{HOST}:{readers.listen_port}"
    readers.attach("calling", calling, pin | {"mode": "notification", "listen": listen})
    readers.attach("scanning", both["scanning"], pin | {"mode": "scan", "port": True})
    gateway.start()
    ours, theirs = iso15693(1), iso15693(2)
    for name, reader in both.items():
        reader.present(ours)
        subscriber.wait_for_tags([ours.hex], name)
        reader.refuse("1019", error="08")
        reader.serial_number += 1
        reader.reboot()
        reader.place(theirs)
    for name, reader in both.items():
        gateway.wait_for_cause(f"{name} is offline: it has not told its device id")
        reader.refuse()
    for name in both:
        subscriber.wait_for_status(name, where=lambda s: "not device" in " ".join(s["problems"]))
    assert set(subscriber.tag_ids()) == {ours.hex}
