import pytest

from adapters.links.addresses import Endpoint, SerialPath, parse_ip, parse_port


@pytest.mark.parametrize(
    ("text", "port"),
    [
        ("tcp://127.0.0.1:10001", Endpoint("127.0.0.1", 10001)),
        (" TCP://Gate.example:10001/ ", Endpoint("gate.example", 10001)),
        ("[::1]:10001", Endpoint("::1", 10001)),
        ("/dev/ttyUSB0 ", SerialPath("/dev/ttyUSB0")),
    ],
)
def test_a_port_is_understood_as_people_type_it(text, port):
    assert parse_port(text) == port
    assert parse_port(str(port)) == port


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("COM3", "neither tcp://HOST:PORT nor a device"),
        ("tcp://gate", "neither tcp://HOST:PORT nor a device"),
        (":10001", "not of the form HOST:PORT"),
        ("gate:70000", "not between 1 and 65535"),
        ("127.0.0.256:1", "not an IP address"),
        ("a..b:1", "not a host name"),
    ],
)
def test_a_bad_port_is_refused_with_its_cause(text, message):
    with pytest.raises(ValueError, match=message):
        parse_port(text)


def test_an_ipv4_peer_of_an_ipv6_socket_equals_its_configured_address():
    assert parse_ip("::ffff:127.0.0.2") == parse_ip(" 127.0.0.2")
