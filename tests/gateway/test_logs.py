import json

import pytest
import structlog

from gateway import logs


@pytest.fixture(autouse=True)
def restore_logging(monkeypatch):
    monkeypatch.setattr("logging.root.handlers", [])
    yield
    structlog.reset_defaults()


@pytest.mark.parametrize("style", ["json", "journald", "console"])
def test_text_from_a_reader_cannot_forge_a_line(capsys, style):
    logs.configure("info", style)
    structlog.get_logger().warning("odd\n<0>forged\x1b[2J", reader="gate")
    (line,) = capsys.readouterr().err.splitlines()
    assert "forged" in line
    assert "\x1b" not in line


def test_journald_gets_the_priority_and_the_reader(capsys):
    logs.configure("info", "journald")
    structlog.get_logger().debug("unseen")
    structlog.get_logger().warning("no reply", reader="gate")
    assert capsys.readouterr().err == "<4>gate: no reply\n"


def test_a_lasting_fault_is_logged_when_it_starts_and_ends(capsys):
    logs.configure("info", "json")
    trouble = logs.Trouble("it is back")
    for text in (None, "it is away", "it is away", None, None):
        trouble.report(text)
    lines = capsys.readouterr().err.splitlines()
    assert [json.loads(line)["event"] for line in lines] == ["it is away", "it is back"]
