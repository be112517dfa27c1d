"""A bundle has what a bug report needs, and none of what is planted here."""

import json
import os
import signal
import tomllib
import zipfile

import pytest

from adapters.simulators import books
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from tests.support.command_line import run
from tests.support.commands import ask
from tests.support.waiting import wait_until

BOOK = iso15693(0x5EC12E7A11, books.danish("ITEM-77x1"))
CARD, EPC = "A1B2C3D4", "3034257BF400B7800004CB2F"
SECRETS = {
    "broker": 'h\u00fcnter"2-of-the-broker',
    "login": "a-token-as-user-name",
    "token": "token-of-the-live-page",
    "home": "password-of-home-assistant",
    "only the service sees": "from-the-units-environment",
    "reader": "C0FFEE11",
    "tag": "0BADF00D",
    "comment": "left-in-a-comment",
    "short": "q7z!",
}
PLANTED = [*SECRETS.values(), BOOK.hex, bytes.fromhex(BOOK.hex)[::-1].hex(), CARD, EPC, "ITEM-77x1"]


def bundle(gateway):
    run(gateway, f"support --out {(path := gateway.folder / 'support.zip')}")
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def leaks(files):
    """Whatever the case, the escapes, and what stands between the bytes."""

    def bare(text):
        return "".join(char for char in text.lower() if char.isalnum() or char == "!")

    spellings = {bare(each) for text in PLANTED for each in (text, json.dumps(text))}
    return [(n, each) for n, text in files.items() for each in spellings if each in bare(n + text)]


@pytest.fixture
def journalctl(tmp_path, monkeypatch):
    """Stands in for journald, which does not run where the tests do."""

    def prepare(messages):
        entries = ({"__REALTIME_TIMESTAMP": "1800000000000000", "MESSAGE": m} for m in messages)
        (tmp_path / "entries").write_text("\n".join(map(json.dumps, entries)))

    prepare([])
    (program := tmp_path / "journalctl").write_text(f"#!/bin/sh\ncat {tmp_path}/entries\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    return prepare


def test_secrets_and_tag_ids_are_planted_everywhere_and_none_is_in_it(
    gateway, readers, subscriber, journalctl
):
    (gateway.folder / "token").write_text(SECRETS["token"])
    gateway.environment["RFID_GATEWAY_HOMEASSISTANT__PASSWORD"] = SECRETS["only the service sees"]
    gateway.configure(
        mqtt={"username": SECRETS["login"], "password": SECRETS["broker"], "client_id": EPC},
        http={"token_file": "token"},
        homeassistant={"username": "home", "password": SECRETS["home"]},
        log={"level": "debug"},
    )
    spaced = bytes.fromhex(BOOK.hex).hex(":")
    names = [spaced, SECRETS["broker"], SECRETS["only the service sees"], SECRETS["token"]]
    keys = {
        "password": "c0 ff ee 11",
        "decode": ["library"],
        "drop_prefixes": [CARD, EPC],
        "antenna_names": {str(port): name for port, name in enumerate(names, 1)},
        "commands": ["read_blocks"],
        "presence": True,
    }
    gate = readers.add("gate", settings=keys, password=0xC0FFEE11, data_blocks=9, rssi=True)
    gate.parameters.install(63, BOOK.hex.ljust(28, "0"))
    readers.attach(CARD, Cpr(), {"model": "feig-cpr", "mode": "host", "port": True})
    readers.attach("door", ScemtecReader(), {"model": "scemtec", "mode": "host", "port": True})
    gone = {"model": "feig-lr1002", "mode": "buffered", "port": f"/nowhere/{BOOK.hex}"}
    gateway.configure(readers={"gone": gone})
    gateway.start()
    subscriber.wait_for_status("gate", online=True)
    gate.place(BOOK)
    subscriber.wait_for_events("gate", "read")
    for id_ in ("ITEM-77x1", BOOK.hex, SECRETS["short"]):
        assert ask(subscriber, "gate", "read_blocks", id=id_, tag=BOOK.hex)["ok"]
    run(gateway, f"tag kill gate --tag {EPC} --password {SECRETS['tag']} --yes", status=1)
    gateway.configure(log={"format": SECRETS["home"]})
    gateway.reload("refused the configuration")
    # The file is sound again, and no longer shows what only the service knows.
    gateway.configure(log={"format": "json"})
    gateway.config["readers"]["gate"]["antenna_names"]["3"] = "three"
    with gateway.write_config().open("a") as file:
        file.write(f"# password = {SECRETS['comment']}\n")
    assert {"ITEM-77x1", BOOK.hex} <= {each.get("id") for each in gateway.logs()}
    trace = 'Traceback:\\n  File "/opt/lib/feig/session.py", line 7, in run\\nKeyError: ITEM-77x1'
    journalctl(
        [
            *gateway.lines,
            "gate: command read_blocks: ok id=ITEM-77x1",
            f"gate: the adapter has failed exception={trace}",
            "09:52:07.123  debug    gate: stored ITEM-77x1",
            f"a plug-in prints {spaced}, {bytes.fromhex(BOOK.hex)} and {SECRETS['broker']}",
            [255, *BOOK.hex.encode()],
        ]
    )

    files = bundle(gateway)
    assert leaks(files) == []
    assert "rfid-gateway: 0." in files["versions.txt"]
    assert "paho-mqtt 2." in files["versions.txt"]
    for name in ("configuration.toml", "running.toml"):
        configuration = tomllib.loads(files[name])
        assert configuration["readers"]["gate"]["decode"] == ["library"]
        assert configuration["mqtt"]["password"] == "[hidden]"
    status = json.loads(files["status.json"])["readers"]["gate"]
    assert (status["ready"], status["device_id"]) == (True, "10020001")
    assert 'rfid_events_total{reader="gate",type="read"}' in files["metrics.prom"]
    assert "gate: command read_blocks: ok\n" in files["log.txt"]
    assert "has failed (feig/session.py:7 run > KeyError)" in files["journald.txt"]
    models = [tomllib.loads(text)["model"] for name, text in files.items() if "parameters/" in name]
    assert sorted(models) == ["feig-cpr", "feig-lr1002", "scemtec"]
    assert "no parameters of gone: cannot open" in files["missing.txt"]


def test_without_a_gateway_it_asks_the_readers_itself(gateway, readers, journalctl):
    gate = readers.add("gate", settings={"password": SECRETS["reader"]}, password=0xC0FFEE11)
    readers.add("exit", "notification")
    gateway.configure(mqtt={"username": "pi", "password": SECRETS["short"]})
    gateway.write_config()
    wait_until(lambda: gate.present(BOOK), "the record")
    files = bundle(gateway)
    assert (leaks(files), len(gate.buffer)) == ([], 1)
    assert tomllib.loads(files["parameters/gate.toml"])["reader"]["mode"] == "buffered"
    assert "no gateway runs" in files["missing.txt"]
    assert "exit has no `port`" in files["missing.txt"]


def test_of_a_broken_configuration_only_the_mistakes_go_in(gateway, journalctl):
    gateway.configure(mqtt={"pasword": SECRETS["home"], "url": f"mqtt://a:{SECRETS['token']}@b"})
    gateway.write_config()
    files = bundle(gateway)
    assert (leaks(files), set(files)) == ([], {"versions.txt", "missing.txt"})
    assert 'did you mean "password"' in files["missing.txt"]


def test_it_overwrites_nothing_but_a_zip(gateway, journalctl):
    text = (path := gateway.write_config()).read_text()
    assert "is no zip" in run(gateway, f"support --out {path}", status=1).stderr
    assert "cannot write" in run(gateway, f"support --out {path}/x.zip", status=1).stderr
    assert path.read_text() == text
    assert bundle(gateway).keys() == bundle(gateway).keys()


def test_ctrl_c_leaves_the_last_bundle(gateway, journalctl, monkeypatch):
    gateway.write_config()
    bundle(gateway)
    before = (path := gateway.folder / "support.zip").read_bytes()
    monkeypatch.setattr(
        "gateway.support.log_lines.of_journald", lambda: signal.raise_signal(signal.SIGINT)
    )
    run(gateway, f"support --out {path}", status=1)
    assert path.read_bytes() == before
