"""TLS, logins and WebSockets against one Mosquitto, which has a listener for each case."""

import asyncio
import shutil
import socket
import ssl
from contextlib import closing
from types import SimpleNamespace

import pytest

from adapters.common.tasks import race
from gateway.mqtt.client import BrokerError, Login
from gateway.mqtt.dialer import V5, Dialer
from gateway.settings import MqttSettings
from tests.support.broker import Broker
from tests.support.certificates import EXPIRED, Authority
from tests.support.ports import HOST, free_port, is_listening
from tests.support.waiting import TIMEOUT_S

WEBSOCKETS = ("protocol websockets", "socket_domain ipv4")
MUTUAL = "require_certificate true"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("security")
    ca, other = Authority(folder / "ca"), Authority(folder / "other")
    broker, ws = Broker(folder / "broker"), free_port()
    listeners = {
        "plain": (broker.port, []),
        "ws": (ws, [f"listener {ws} {HOST}", *WEBSOCKETS]),
        "wss": ca.listener(*WEBSOCKETS),
        "mutual-wss": ca.listener(*WEBSOCKETS, MUTUAL),
        "tls": ca.listener(),
        "mutual": ca.listener(MUTUAL),
        "misnamed": ca.listener(host="broker.example"),
        "expired": ca.listener(**EXPIRED),
    }
    lines = [line for _, each in listeners.values() for line in each]
    broker.configure(passwords={"pi": "right"}, extra=lines)
    ports = {name: port for name, (port, _) in listeners.items()}
    keys = {
        "": {},
        "ca": {"ca_file": ca.file},
        "other-ca": {"ca_file": other.file},
        "unverified": {"verify": False},
        "cert": ca.issue("pi"),
        "locked-cert": ca.issue("locked", password="sesame") | {"key_password": "sesame"},
        "expired-cert": ca.issue("old", **EXPIRED),
        "other-cert": other.issue("pi"),
        "wrong-password": {"password": "5EC4E7"},
    }
    try:
        broker.start()
        broker.wait_until(lambda: all(map(is_listening, ports.values())), "every listener")
        yield SimpleNamespace(ports=ports, keys=keys, broker=broker)
    finally:
        broker.kill()


def dialer(site, scheme, listener, keys="", **more):
    """Gives a function that dials. `keys` are names from `site.keys`."""
    table = {"url": f"{scheme}://{HOST}:{site.ports[listener]}", "password": "right"}
    for name in keys.split():
        table |= site.keys[name]
    settings = MqttSettings(**table | more)
    made = Dialer(settings, Login("pi", "pi", settings.password))
    return lambda: made.dial(settings.url[0])


@pytest.mark.parametrize(
    "case",
    [
        ("mqtts", "tls", "ca"),
        ("mqtts", "mutual", "ca cert"),
        ("mqtts", "mutual", "ca locked-cert"),
        ("wss", "mutual-wss", "ca cert"),
        ("mqtts", "misnamed", "unverified"),
    ],
    ids=" ".join,
)
async def test_a_sound_setup_connects_with_mqtt_5(site, case):
    with closing(await dialer(site, *case)()) as connection:
        assert connection.protocol == V5


async def test_the_systems_cas_count_unless_there_is_a_ca_file(site, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", site.keys["ca"]["ca_file"])
    (await dialer(site, "mqtts", "tls")()).close()
    with pytest.raises(BrokerError, match="not signed by a CA in"):
        await dialer(site, "mqtts", "tls", "other-ca")()


FAULTS = {
    ("mqtts", "misnamed", "ca"): "its certificate is not for 127.0.0.1",
    ("mqtts", "expired", "ca"): "its certificate has expired, or this computer's clock is wrong",
    ("mqtts", "tls", ""): "signed by an unknown CA; set `ca_file`",
    ("wss", "wss", "other-ca"): "its certificate is not signed by a CA in",
    ("mqtts", "mutual", "ca"): "it wants a client certificate",
    ("wss", "mutual-wss", "ca"): "wants a client certificate",
    ("mqtts", "mutual", "ca expired-cert"): "our certificate (`cert_file`) has expired",
    ("mqtts", "mutual", "ca other-cert"): "does not trust the CA of our certificate",
    ("mqtts", "tls", "ca wrong-password"): "not authorized; check `username` and `password`",
    ("wss", "wss", "ca wrong-password"): "check `username` and `password`",
    ("mqtts", "plain", "ca"): "it does not answer in TLS; a port without TLS takes mqtt://",
    ("wss", "ws", "ca"): "it does not answer in TLS; a port without TLS takes ws://",
    ("mqtt", "tls", ""): "whether the port takes mqtts://",
    ("ws", "wss", ""): "whether the port takes wss://",
    ("ws", "plain", ""): "it refuses the WebSocket",
    ("mqtts", "wss", "ca"): "whether the port takes wss://",
}


@pytest.mark.parametrize("case", FAULTS, ids=" ".join)
async def test_a_fault_is_named_and_gives_no_connection(site, case):
    with pytest.raises(BrokerError) as caught:
        await dialer(site, *case)()
    message = str(caught.value)
    assert FAULTS[case] in message
    assert f"{case[0]}://{HOST}:{site.ports[case[1]]}" in message
    assert [word for word in ("_ssl.c", "[SSL", "5EC4E7") if word in message] == []


async def test_files_are_read_for_each_connection_and_a_refusal_leaves_mqtt_5(site, tmp_path):
    files = {name: tmp_path / name for name in ("cert_file", "key_file")}
    dial = dialer(site, "mqtts", "mutual", "ca", **files)
    with pytest.raises(BrokerError, match=r"mqtt\.cert_file: cannot read .*no such file"):
        await dial()
    for name, path in files.items():
        shutil.copy(site.keys["expired-cert"][name], path)
    with pytest.raises(BrokerError, match="has expired"):
        await dial()
    for name, path in files.items():
        shutil.copy(site.keys["cert"][name], path)
    with closing(await dial()) as connection:
        assert connection.protocol == V5


@pytest.mark.parametrize("case", [("mqtts", "tls", "ca"), ("ws", "ws", ""), ("wss", "wss", "ca")])
async def test_messages_pass_both_ways_intact_through_a_full_socket(site, case):
    """Frames that go out in part, and packets that share or span TLS records."""
    payloads = [b"%05d" % n * (8000 if n % 100 == 1 else 60) for n in range(600)]
    waiting, codes, received, done = payloads[::-1], [], [], asyncio.Event()

    def turn():
        while waiting and connection.room:
            connection.publish("echo", waiting.pop(), codes.append)
        if len(received) == len(codes) == len(payloads):
            done.set()

    with closing(await dialer(site, *case)()) as connection:
        with socket.fromfd(connection._descriptor, socket.AF_INET, socket.SOCK_STREAM) as plain:
            plain.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 16_384)
        connection.on_turn = turn
        connection.on_message = lambda message: received.append(message.payload)
        connection.subscribe("echo", lambda _topic, granted: None)
        await asyncio.wait_for(race(done.wait(), connection.watch()), TIMEOUT_S)
    assert received == payloads
    assert not any(code.is_failure for code in codes)


async def test_alpn_is_offered_in_the_handshake(tmp_path):
    ca, chosen = Authority(tmp_path / "ca"), asyncio.Queue()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*ca.issue(HOST).values())
    context.set_alpn_protocols(["x-amzn-mqtt-ca"])

    def note(_reader, writer):
        chosen.put_nowait(writer.get_extra_info("ssl_object").selected_alpn_protocol())
        writer.close()

    async with await asyncio.start_server(note, HOST, 0, ssl=context) as server:
        url = f"mqtts://{HOST}:{server.sockets[0].getsockname()[1]}"
        settings = MqttSettings(url=url, verify=False, alpn="x-amzn-mqtt-ca")
        with pytest.raises(BrokerError):
            await Dialer(settings, Login("pi")).dial(settings.url[0])
    assert chosen.get_nowait() == "x-amzn-mqtt-ca"
