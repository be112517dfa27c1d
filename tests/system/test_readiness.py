"""A gateway that says "ready" is reading, and a sound site shows nothing."""

from adapters.simulators.feig import lr1002_cfg as cfg
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from tests.support.ports import HOST, free_port

MODES = ("buffered", "notification", "scan", "host")
OFTEN = {"health_interval_s": 0.1}


def test_a_reader_in_another_mode_is_not_ready_until_that_is_mended(gateway, readers, subscriber):
    gate = readers.add("gate", "notification", settings={"port": True} | OFTEN)
    notifying, gate.parameters[cfg.MODE] = gate.parameters[cfg.MODE], 0
    gateway.start()
    assert "reader setup gate" in gateway.wait_for_cause("not ready: the reader is in host mode")
    subscriber.wait_for_status("gate", online=True, ready=False)
    assert gateway.metric("rfid_reader_ready") == 0
    gate.parameters[cfg.MODE] = notifying
    gateway.wait_until_ready()
    subscriber.wait_for_status("gate", online=True, ready=None)


def test_a_key_that_has_no_effect_is_a_problem_while_it_is_set(gateway, readers, subscriber):
    readers.add("gate", settings={"decode": ["library"], "min_rssi": 40})
    gateway.start()
    status = subscriber.wait_for_status("gate", lambda s: len(s["problems"]) == 2, online=True)
    assert [text.split()[0] for text in status["problems"]] == ["`decode`", "`min_rssi`"]
    assert all("`rfid-gateway reader setup gate`" in text for text in status["problems"])
    gateway.config["readers"]["gate"] |= {"decode": None, "min_rssi": None}
    gateway.reload()
    subscriber.wait_for_status("gate", problems=[])


def test_a_sound_site_shows_no_problem_and_no_loss(gateway, readers, subscriber):
    site = {
        f"lr1002-{mode}": readers.add(
            f"lr1002-{mode}",
            mode,
            serial=mode == "scan",
            settings={"port": True} | OFTEN,
            **options,
        )
        for mode, options in [
            ("buffered", {}),
            ("notification", {"keepalive_s": 60}),
            ("scan", {}),
            ("host", {}),
        ]
    }
    others = [("feig-cpr", mode, Cpr("scan" if mode == "scan" else "host")) for mode in MODES[1:]]
    listen = free_port()
    for mode in MODES:
        options = {"destination": (HOST, listen)} if mode == "notification" else {}
        others.append(("scemtec", mode, ScemtecReader(mode, **options)))
    for model, mode, reader in others:
        dials = (model, mode) == ("scemtec", "notification")
        place = {"listen": f"{HOST}:{listen}"} if dials else {"port": True}
        readers.attach(f"{model}-{mode}", reader, {"model": model, "mode": mode} | place | OFTEN)
        site[f"{model}-{mode}"] = reader
    gateway.start()
    gateway.wait_until_ready()
    for serial in range(1, 6):
        for reader in site.values():
            reader.present(iso15693(serial))
        for name in site:
            subscriber.wait_for_tags([iso15693(serial).hex], name)
    assert not subscriber.events(type="loss")
    assert {name: subscriber.statuses(name)[-1]["problems"] for name in site} == {
        n: [] for n in site
    }
