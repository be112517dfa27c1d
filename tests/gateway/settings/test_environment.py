"""Overrides from the environment."""

import pytest

from adapters.links.addresses import Endpoint


@pytest.fixture
def export(monkeypatch):
    def export(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"RFID_GATEWAY_{name}", value)

    return export


def test_a_variable_wins_over_its_key_and_leaves_the_others(settings, export):
    export(MQTT__KEEPALIVE_S="30", HTTP__LISTEN="[::1]:9000")
    loaded = settings('[mqtt]\nkeepalive_s = 5\ntopic_prefix = "site"')
    assert (loaded.mqtt.keepalive_s, loaded.mqtt.topic_prefix) == (30, "site")
    assert loaded.http.listen == Endpoint("::1", 9000)


def test_a_list_is_written_as_json(settings, export):
    export(MQTT__URL='["one", "two"]')
    assert [url.host for url in settings("").mqtt.url] == ["one", "two"]


@pytest.mark.parametrize("password", ["007", "[1]", "null", " Two Words ", "ä#$"])
def test_a_password_is_taken_letter_for_letter(settings, export, password):
    export(MQTT__USERNAME="pi", MQTT__PASSWORD=password)
    assert settings("").mqtt.password.get_secret_value() == password


def test_a_reader_is_found_whatever_its_capitals_and_hyphens(settings, export, reader):
    export(READERS__DOCK_DOOR__BAUD="9600")
    assert settings(reader("Dock-Door")).readers["Dock-Door"].baud == 9600


def test_variables_can_add_a_whole_reader(settings, export):
    export(READERS__A__MODEL="feig-lr1002", READERS__A__MODE="buffered", READERS__A__PORT="/dev/x")
    assert str(settings("").readers["a"].port) == "/dev/x"


def test_a_variable_that_fits_two_readers_is_refused(mistake, export, reader):
    export(READERS__A_B__BAUD="9600")
    assert "fits the readers a-b and a_b" in mistake(reader("a-b") + reader("a_b", port='"/dev/x"'))


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("MQTT__KEEPALIVE_S", "must be a whole number"),
        ("MQTT__PASWORD", 'did you mean "password"?'),
        ("MQTT_PASSWORD", "two underscores"),
        ("MQT__URL", 'did you mean "mqtt"?'),
        ("READERS__GAET__BAUD", 'did you mean "gate"?'),
        ("READERS__OTHER__BAUD", "needs its MODEL too"),
        ("READERS__BAUD", "READERS__NAME__KEY"),
    ],
)
def test_a_mistake_names_its_variable_and_not_its_value(mistake, export, reader, name, advice):
    export(**{name: "hunter2"})
    line = mistake(reader())
    assert f"RFID_GATEWAY_{name}" in line
    assert advice in line
    assert "hunter2" not in line


def test_the_variables_of_a_kubernetes_service_are_passed_over(settings, export):
    plain = settings("")
    export(SERVICE_HOST="127.0.0.1", PORT_9464_TCP="tcp://127.0.0.1:9464")
    assert settings("") == plain
