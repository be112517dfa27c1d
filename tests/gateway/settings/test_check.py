"""`rfid-gateway check`, and the examples that it has to pass."""

import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from gateway.cli import main

EXAMPLES = Path(__file__).parents[3] / "config"
SECRET = "c0ffee42"


def check(path, command="check"):
    return CliRunner().invoke(main, [command, "--config", str(path)], catch_exceptions=False)


def test_a_good_file_is_summed_up_with_exit_0(save, reader):
    result = check(save('gateway.id = "pi"\n' + reader()))
    assert (result.exit_code, result.stderr) == (0, "")
    assert "rfid/pi/#" in result.stdout
    assert "gate: feig-lr1002, buffered, port 127.0.0.1:10001" in result.stdout


@pytest.mark.parametrize("command", ["check", "run"])
def test_mistakes_go_to_stderr_with_exit_2(save, reader, command):
    path = save(reader(baud=1, address=999))
    result = check(path, command)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.splitlines() == [
        f"{path}: readers.gate.baud: must be at least 300",
        f"{path}: readers.gate.address: must be at most 255",
    ]


@pytest.mark.parametrize(
    ("name", "words"),
    [("absent.toml", "no such file"), ("", "is a folder"), ("x" * 300, "cannot be read")],
    ids=["absent", "folder", "unreadable"],
)
def test_a_file_that_cannot_be_read_gives_exit_2(tmp_path, name, words):
    result = check(tmp_path / name)
    assert result.exit_code == 2
    assert words in result.stderr


def test_paths_that_the_locale_cannot_spell_are_mistakes(save, reader):
    path = save('gateway.state_dir = "/var/tür"\n' + reader(port='"/dev/tür"'))
    result = subprocess.run(
        [sys.executable, "-m", "gateway", "check", "--config", path],
        env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 2
    assert result.stderr.count("this locale lacks") == 2


def test_it_binds_nothing_calls_nobody_and_writes_nothing(save, reader, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f'"127.0.0.1:{taken.getsockname()[1]}"'
        tables = f'gateway.state_dir = "state"\nmqtt.url = {address}\nhttp.listen = {address}\n'
        path = save(tables + reader(port=address))
        assert check(path).exit_code == 0
        taken.setblocking(False)
        with pytest.raises(BlockingIOError):
            taken.accept()
    assert list(tmp_path.iterdir()) == [path]


def test_good_secrets_are_in_no_summary_or_repr(save, settings, reader):
    text = f'[mqtt]\nusername = "pi"\npassword = "{SECRET}"\n' + reader(password=f'"{SECRET}"')
    loaded = settings(text)
    assert loaded.readers["gate"].password.get_secret_value() == SECRET
    assert SECRET not in check(save(text)).output + repr(loaded)


@pytest.mark.parametrize(
    "line",
    [
        'password = "{}-too-long"',
        "password = {}",
        'password = "{}',
        'password = ["{}"]',
        'password = {{ a = "{}" }}',
        'pasword = "{}"',
        'url = "mqtt://pi:{}@broker"',
        'url = "mqtt://pi:{}"',
        'url = ["wss://broker/mqtt?token={}"]',
        'listen = "pi:{}@127.0.0.1:1"',
    ],
)
def test_a_misplaced_or_mistyped_secret_is_not_echoed(save, reader, line):
    for table in ("[mqtt]\n", reader()):
        result = check(save(table + line.format(SECRET)))
        assert result.exit_code == 2
        assert SECRET not in result.output


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_each_example_passes(path):
    result = check(path)
    assert (result.exit_code, result.stderr) == (0, "")


def test_the_first_example_passes_with_its_commented_keys_put_in(settings):
    text = re.sub(r"(?m)^# (?=\w+ = |\[readers)", "", (EXAMPLES / "gateway.toml").read_text())
    assert {"gate", "exit"} <= settings(text).readers.keys()


def test_under_systemd_a_file_that_hides_the_service_fails_the_reload(save, monkeypatch, tmp_path):
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / "unused"))
    assert check(save("")).exit_code == 0
    monkeypatch.setenv("MAINPID", "1")
    result = check(save(""))
    assert (result.exit_code, "empty or cut short" in result.stderr) == (2, True)
