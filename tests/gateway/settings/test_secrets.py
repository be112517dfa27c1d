"""Secrets, certificates and keys from files and from systemd's credentials."""

import json
import os
import ssl
from pathlib import Path

import pytest
from click.testing import CliRunner

from gateway.cli import main
from gateway.settings import load, secrets
from tests.support.certificates import EXPIRED, Authority

LOGIN = '[mqtt]\nusername = "pi"\npassword_file = "secret"\n'
CREDENTIAL = LOGIN.replace('"secret"', '"$CREDENTIALS_DIRECTORY/mqtt"')


@pytest.fixture(autouse=True)
def store(monkeypatch, tmp_path):
    """Stands for /etc/credstore, outside the service."""
    monkeypatch.delenv("CREDENTIALS_DIRECTORY", raising=False)
    monkeypatch.setattr(secrets, "CREDENTIAL_STORES", [tmp_path / "store"])
    (tmp_path / "store").mkdir()
    return tmp_path / "store"


@pytest.fixture
def ca(tmp_path):
    return Authority(tmp_path / "ca")


@pytest.fixture
def cli(save):
    return lambda words, text: CliRunner().invoke(main, [*words.split(), f"--config={save(text)}"])


def mqtt(url="mqtts://broker", **keys):
    lines = (f"{key} = {json.dumps(value)}\n" for key, value in ({"url": url} | keys).items())
    return f"[mqtt]\n{''.join(lines)}"


def test_every_secret_can_come_from_a_file(settings, reader, ca, tmp_path):
    texts = {"a": "broker's", "b": "sesame", "c": "0123456789abcdef", "d": "00BC614E"}
    for name, text in texts.items():
        (tmp_path / name).write_text(f"{text}\n")
    keys = ca.issue("pi", password="sesame") | {"key_password_file": "b"}
    loaded = settings(
        mqtt(username="pi", password_file="a", **keys)
        + f'[http]\ntoken_file = "{tmp_path}/c"\n'
        + reader(password_file='"d"')
    )
    found = loaded.mqtt.password, loaded.mqtt.key_password, loaded.http.token
    found += (loaded.readers["gate"].password,)
    assert [each.get_secret_value() for each in found] == [t.lower() for t in texts.values()]
    assert "sesame" not in repr(loaded)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["", "\n", "\r\n", "\r\n\r\n"])
def test_a_secret_is_the_same_however_it_was_saved(settings, tmp_path, encoding, end):
    (tmp_path / "secret").write_bytes(f" grün #1 {end}".encode(encoding))
    assert settings(LOGIN).mqtt.password.get_secret_value() == " grün #1 "


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: None, "no such file"),
        (Path.mkdir, "is a folder, pipe or device"),
        (os.mkfifo, "is a folder, pipe or device"),
        (lambda path: path.write_bytes(b"\xef\xbb\xbf\r\n"), "is empty"),
        (lambda path: path.write_bytes(b"pi\n5EC4E7\n"), "has several lines"),
        (lambda path: path.write_bytes(b"5EC4E7\xfc"), "save it as UTF-8"),
        (lambda path: path.write_bytes(b"5EC4E7" * 200_000), "limit of 1 MB"),
        (lambda path: path.write_bytes(b"5EC4E7" * 20_000), "at most 65,535 bytes"),
    ],
)
def test_an_unusable_secret_file_is_named_and_not_quoted(mistake, tmp_path, make, words):
    make(tmp_path / "secret")
    text = mistake(LOGIN)
    assert text.startswith("mqtt.password")
    assert words in text
    assert str(tmp_path / "secret") in text
    assert "5EC4E7" not in text


def test_a_secret_and_its_file_clash_unless_the_environment_sets_one(
    settings, mistake, monkeypatch, tmp_path
):
    assert "password is set too" in mistake(f'{LOGIN}password = "x"')
    monkeypatch.setenv("RFID_GATEWAY_MQTT__PASSWORD", "variable")
    assert settings(LOGIN).mqtt.password.get_secret_value() == "variable"
    monkeypatch.delenv("RFID_GATEWAY_MQTT__PASSWORD")
    monkeypatch.setenv("RFID_GATEWAY_MQTT__PASSWORD_FILE", "secret")
    (tmp_path / "secret").write_text("file")
    assert settings(mqtt(username="pi", password="x")).mqtt.password.get_secret_value() == "file"


def test_the_service_takes_only_its_own_credentials(settings, mistake, monkeypatch, store, ca):
    (store / "mqtt").write_text("stored\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(folder := Path(ca.file).parent))
    assert "add LoadCredential=mqtt" in mistake(CREDENTIAL)
    (folder / "mqtt").write_text("handed over\n")
    loaded = settings(f'{CREDENTIAL}url = "wss://b"\nca_file = "${{CREDENTIALS_DIRECTORY}}/ca.crt"')
    assert loaded.mqtt.password.get_secret_value() == "handed over"
    assert loaded.mqtt.ca_file == Path(ca.file)


def test_outside_the_service_a_credential_stops_only_who_needs_it(cli, save, store, tmp_path):
    text = f'{CREDENTIAL}[gateway]\nstate_dir = "state"\n'
    checked, tailed = cli("check", text), cli("tail", text)
    assert (checked.exit_code, tailed.exit_code) == (0, 2)
    assert "warning: mqtt.password_file: not checked; the credential mqtt" in checked.stderr
    assert "use sudo" in tailed.stderr
    assert str(tmp_path / "state") in cli("journal status", text).output
    assert "has no reader 'gate'" in cli("reader info gate", text).output

    (store / "mqtt").write_text("stored\n")
    assert cli("check", text).stderr == ""
    assert load(save(text)).mqtt.password.get_secret_value() == "stored"


@pytest.mark.parametrize("url", ["mqtt://b:8883", "b:8883", "ws://b", ["mqtts://a", "mqtt://b"]])
def test_tls_keys_with_a_plain_url_are_a_mistake(mistake, ca, url):
    for keys in {"ca_file": ca.file}, ca.issue("pi"), {"verify": True}:
        assert mistake(mqtt(url, **keys)).startswith("mqtt.url: is not encrypted")


def test_an_unusable_certificate_or_key_is_named(mistake, ca, tmp_path):
    pi, locked = ca.issue("pi"), ca.issue("locked", password="sesame")
    for name, path in pi.items():
        lines = Path(path).read_text().splitlines(keepends=True)
        (tmp_path / f"cut-{name}").write_text("".join(lines[:1] + lines[2:]))
    (tmp_path / "empty").touch()
    for keys, key, words in [
        ({"ca_file": "absent"}, "ca_file", "absent: no such file"),
        ({"ca_file": "empty"}, "ca_file", "holds no certificate"),
        ({"ca_file": pi["key_file"]}, "ca_file", "holds no certificate"),
        ({"ca_file": ca.file, "verify": False}, "verify", "ca_file would do nothing"),
        ({"key_file": pi["key_file"]}, "cert_file", "is missing"),
        ({"cert_file": pi["cert_file"]}, "key_file", "holds no private key"),
        (pi | {"key_file": "absent"}, "key_file", "absent: no such file"),
        (pi | {"cert_file": pi["key_file"]}, "cert_file", "holds no certificate"),
        (pi | {"cert_file": "cut-cert_file"}, "cert_file", "damaged"),
        (pi | {"key_file": "cut-key_file"}, "key_file", "damaged"),
        (pi | {"cert_file": locked["cert_file"]}, "key_file", "is not the key of"),
        (locked, "key_password", "locked.key is encrypted"),
        (locked | {"key_password": "5EC4E7"}, "key_password", "does not unlock"),
        (locked | {"key_password": "x" * 5000}, "key_password", "does not unlock"),
    ]:
        text = mistake(mqtt(**keys))
        assert text.startswith(f"mqtt.{key}: ")
        assert words in text


def test_certificates_load_as_people_save_them(settings, ca, tmp_path):
    pem, file = Path(ca.file).read_text(), tmp_path / "saved"
    windows = f"Zürich's CA\n{pem}".replace("\n", "\r\n")
    for data in (
        windows.encode("utf-8-sig"),
        windows.encode("utf-16"),
        ssl.PEM_cert_to_DER_cert(pem),
    ):
        file.write_bytes(data)
        assert settings(mqtt(ca_file="saved")).mqtt.ca_file == file
    both = "".join(Path(path).read_text() for path in ca.issue("pi").values())
    file.write_bytes(both.replace("\n", "\r\n").encode("utf-8-sig"))
    assert settings(mqtt(cert_file="saved")).mqtt.cert_file == file


def test_check_warns_of_an_expired_certificate_and_of_no_verification(cli, ca):
    assert cli("check", mqtt(**ca.issue("pi"))).stderr == ""
    result = cli("check", mqtt(verify=False, **ca.issue("old", **EXPIRED)))
    assert result.exit_code == 0
    assert "old.crt has expired" in result.stderr
    assert "mqtt.verify is false" in result.stderr
