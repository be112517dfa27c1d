"""Each key by itself: its default, its limits, and the words for a mistake."""

import socket
from pathlib import Path

import pytest

from adapters.links.addresses import Endpoint
from gateway.settings import BrokerUrl


def test_an_empty_file_keeps_everything_on_loopback(settings):
    loaded = settings("")
    assert loaded.mqtt.url == (BrokerUrl("127.0.0.1", 1883),)
    assert loaded.http.listen == Endpoint("127.0.0.1", 9464)
    assert loaded.readers == {}


@pytest.mark.parametrize(("host", "name"), [("pi.local", "pi-local"), ("...", "gateway")])
def test_the_host_name_becomes_an_id_that_fits_a_topic(settings, monkeypatch, host, name):
    monkeypatch.setattr(socket, "gethostname", lambda: host)
    assert settings("").gateway.id == name


def test_the_state_folder_is_the_files_then_systemds_then_the_users(
    settings, monkeypatch, tmp_path
):
    monkeypatch.setenv("HOME", "/home/pi")
    assert settings("").gateway.state_dir == Path("/home/pi/.local/state/rfid-gateway")
    monkeypatch.setenv("XDG_STATE_HOME", "/state")
    assert settings("").gateway.state_dir == Path("/state/rfid-gateway")
    monkeypatch.setenv("STATE_DIRECTORY", "/var/lib/one:/var/lib/two")
    assert settings("").gateway.state_dir == Path("/var/lib/one")
    assert settings('gateway.state_dir = "beside"').gateway.state_dir == tmp_path / "beside"


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("broker", "mqtt://broker:1883"),
        (" MQTT://Broker:1884/ ", "mqtt://broker:1884"),
        ("mqtts://broker", "mqtts://broker:8883"),
        ("ws://broker", "ws://broker:80/mqtt"),
        ("wss://broker/Path", "wss://broker:443/Path"),
        ("mqtt://[::1]", "mqtt://[::1]:1883"),
    ],
)
def test_a_brokers_url_is_completed(settings, written, meant):
    assert [str(url) for url in settings(f'mqtt.url = "{written}"').mqtt.url] == [meant]


def test_every_mistake_is_listed_at_once(mistakes, reader):
    text = (
        '[gateway]\nid = "a/b"\nmax_journal_mb = 0\n'
        '[mqtt]\nurl = "http://broker"\npassword = "x"\n'
        "[htpp]\n"
        + reader("one", baud=1, parity='"mark"', port=None)
        + reader("two", model='"lr1002"', timeout=1)
        + reader("three", port='"/dev/ttyS0"', address=1)
        + reader("four", port='"/dev/ttyS0"', address=1, poll_ms=0)
    )
    assert sorted(line.partition(":")[0] for line in mistakes(text)) == [
        "gateway.id",
        "gateway.max_journal_mb",
        "htpp",
        "mqtt.url",
        "mqtt.username",
        "readers.four.address",
        "readers.four.poll_ms",
        "readers.one.baud",
        "readers.one.parity",
        "readers.one.port",
        "readers.two.model",
        "readers.two.timeout",
    ]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ('mqtt.usrname = "a"', 'mqtt.usrname: unknown key; did you mean "username"?'),
        ('mqtt.broker_url = "a"', 'did you mean "url"?'),
        ("mqtt.keepalive = 1", 'did you mean "keepalive_s"?'),
        ("[MQTT]", 'MQTT: unknown table; did you mean "mqtt"?'),
        ("[reader.gate]", 'did you mean "readers"?'),
        ("log.zzz = 1", "choose from level, format"),
        ('topic_prefix = "a"', "it belongs under [mqtt]"),
        ("gateway.baud = 9600", "it belongs under [readers.NAME]"),
        ("mqtt.port = 1883", 'write url = "mqtt://HOST:PORT"'),
        ("http.port = 9464", 'write listen = "HOST:PORT"'),
    ],
)
def test_an_unknown_key_gets_a_suggestion(mistake, text, advice):
    assert advice in mistake(text)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("gateway.id", '"a+b"', "letters, digits, - and _"),
        ("gateway.id", '""', "1 to 64"),
        ("gateway.state_dir", "5", "a path in quotes"),
        ("gateway.state_dir", '"~no-such-user/x"', "home folder"),
        ("gateway.max_journal_mb", "nan", "finite"),
        ("gateway.max_journal_mb", "true", "must be a number"),
        ("gateway.max_journal_mb", '"1 GB"', "must be a number"),
        ("mqtt.url", "[]", "1 to 32 brokers"),
        ("mqtt.url", '["one", 5]', "entry 2 must be a URL"),
        ("mqtt.url", '"mqtt://one,mqtt://two"', "as a list"),
        ("mqtt.url", '"http://broker"', "must start with mqtt://"),
        ("mqtt.url", '"mqtt:/broker"', "needs a host name"),
        ("mqtt.url", '"broker:65536"', "1 to 65535"),
        ("mqtt.url", '"mqtt://broker/rfid"', "topic_prefix"),
        ("mqtt.topic_prefix", '"a/#"', "wildcards"),
        ("mqtt.topic_prefix", '"$SYS"', "must not start with $"),
        ("mqtt.topic_prefix", '"a//b"', "empty level"),
        ("mqtt.topic_prefix", r'"a\u0000"', "printable"),
        ("mqtt.username", "1.10", "text in quotes"),
        ("mqtt.username", "{ a = 1 }", "not a table"),
        ("http.listen", "9464", "HOST:PORT"),
        ("log.level", '"loud"', "'debug', 'info', 'warning' or 'error'"),
        ("mqtt", "1", "headed [mqtt]"),
        ("readers", "[{}]", "single brackets"),
        ("readers.model", '"feig-lr1002"', "such as [readers.gate]"),
    ],
)
def test_a_bad_value_is_named_with_its_cause(mistake, key, value, words):
    line = mistake(f"{key} = {value}")
    assert line.startswith(f"{key}: ")
    assert words in line


@pytest.mark.parametrize(
    ("key", "last", "past", "words"),
    [
        ("gateway.id", "a" * 64, "a" * 65, "1 to 64"),
        ("gateway.max_journal_mb", 0.25, 0.24, "at least 0.25"),
        ("gateway.max_journal_mb", 10**6, 10**6 + 1, "at most 1000000"),
        ("mqtt.keepalive_s", 1, 0, "at least 1"),
        ("mqtt.keepalive_s", 65_535, 65_536, "at most 65535"),
        ("mqtt.client_id", "a" * 1024, "a" * 1025, "at most 1,024"),
        ("mqtt.password", "a" * 65_535, "ä" * 32_768, "65,535 bytes"),
        ("mqtt.url", ["a"] * 32, ["a"] * 33, "1 to 32"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_limit_is_allowed_and_the_next_step_is_not(settings, mistake, key, last, past, words):
    user = 'mqtt.username = "u"\n'
    settings(f"{user}{key} = {last!r}")
    assert words in mistake(f"{user}{key} = {past!r}")


def test_a_mistake_stays_one_short_line_whatever_the_key_holds(mistake):
    line = mistake(r'"\u001b[2J\n' + "x" * 5000 + '" = 1')
    assert line.isprintable()
    assert len(line) < 500
    assert "unknown key" in line
