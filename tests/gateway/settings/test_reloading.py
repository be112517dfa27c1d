"""A file that is met in the middle of a save must not stop a reader."""

import asyncio
import codecs

import pytest

from gateway import reloading
from gateway.settings import ConfigError, load

HEAD = '# The library.\n[mqtt]\nurl = "mqtt://127.0.0.1:1884"\n'


@pytest.fixture
def whole(reader):
    return HEAD + reader("gate") + reader("desk", port='"tcp://127.0.0.1:10002"')


@pytest.fixture
def reload(save, settings, whole, monkeypatch):
    """Gives the readers that then run. The file has each of the contents in turn when read."""

    def reload(*contents, running=whole):
        before, waiting = settings(running), list(contents)
        monkeypatch.setattr(reloading, "SAVE_S", 0)
        monkeypatch.setattr(
            reloading, "load", lambda _: load(save(waiting.pop(0) if waiting else contents[-1]))
        )
        return list(asyncio.run(reloading.reread(save(running), before)).readers)

    return reload


@pytest.mark.parametrize(
    "content",
    ["", " \r\n\t\n", "# The lib", codecs.BOM_UTF8, codecs.BOM_UTF16_LE, "[mqtt]\n", HEAD],
)
def test_a_file_that_ends_before_its_readers_is_refused(reload, content):
    with pytest.raises(ConfigError, match=r"would stop gate and 1 more.*the line \[readers\]"):
        reload(content)


@pytest.mark.parametrize("content", [bytes(4096), HEAD.encode() + bytes(4096)], ids=["all", "end"])
def test_blocks_that_were_never_written_are_refused(reload, content):
    with pytest.raises(ConfigError, match="line "):
        reload(content)


def test_a_reader_of_the_environment_does_not_hide_an_empty_file(reload, monkeypatch):
    for key, value in {"MODEL": "scemtec", "MODE": "host", "PORT": "127.0.0.1:10003"}.items():
        monkeypatch.setenv(f"RFID_GATEWAY_READERS__NEW__{key}", value)
    with pytest.raises(ConfigError, match="would stop gate"):
        reload("")
    assert reload("", running=HEAD) == ["new"]


def test_a_file_without_readers_is_taken_where_none_runs(reload):
    assert reload("", running=HEAD) == []


def test_readers_can_be_removed_on_purpose(reload, reader):
    assert reload(HEAD + reader("gate")) == ["gate"]
    assert reload(HEAD + "[readers]\n") == []


def test_a_save_that_is_cut_between_two_readers_is_waited_for(reload, reader, whole):
    assert reload(HEAD + reader("gate"), whole) == ["gate", "desk"]


def test_a_file_that_goes_on_changing_stops_no_reader(reload, reader):
    with pytest.raises(ConfigError, match="still being written"):
        reload(HEAD + reader("gate"), HEAD + reader("gate", baud=9600))
