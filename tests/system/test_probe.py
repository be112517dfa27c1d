import tomllib

import pytest
from click.testing import CliRunner

from adapters.interface.probe.wire import Patience
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.wire import Background, TcpWire
from gateway.cli import main


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.setattr("gateway.cli.search.PATIENCE", Patience(listen_s=0.01))
    (tmp_path / "gateway.toml").write_text("")
    return tmp_path / "gateway.toml"


def invoke(config, *arguments):
    return CliRunner().invoke(main, [*arguments, "--config", str(config)])


def test_standard_output_is_a_configuration_and_progress_goes_elsewhere(config):
    with Background(wire := TcpWire(ScemtecReader())):
        result = invoke(config, "probe", wire.url, "--name", "door")
    assert result.exit_code == 0
    assert "asking for Scemtec" in result.stderr
    config.write_text(result.stdout)
    assert "door: scemtec, host" in invoke(config, "check").stdout


def test_finding_nothing_gives_advice_and_a_status(config, monkeypatch):
    monkeypatch.setattr("gateway.cli.search.PATIENCE", Patience(0, 0, 0, 0))
    with Background(wire := TcpWire()):
        result = invoke(config, "probe", wire.url)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "FEIG readers listen on port 10001" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((), "Missing argument"), (("COM3",), "neither tcp://"), (("/x", "--name", "a b"), "--name")],
)
def test_bad_arguments_are_named(config, arguments, words):
    result = invoke(config, "probe", *arguments)
    assert result.exit_code == 2
    assert words in result.stderr


def test_the_pin_is_the_id_in_the_readers_status(config, gateway, subscriber):
    with Background(*(wires := [TcpWire(Lr1002()), TcpWire(ScemtecReader())])):
        for name, wire in zip(("gate", "door"), wires, strict=True):
            gateway.configure(
                **tomllib.loads(invoke(config, "probe", wire.url, "--name", name).stdout)
            )
        gateway.start()
        for name, table in gateway.config["readers"].items():
            subscriber.wait_for_status(name, online=True, device_id=table["device_id"])


def test_a_port_that_the_service_holds_is_left_alone(gateway):
    with Background(wire := TcpWire(Lr1002())):
        keys = {"model": "feig-lr1002", "mode": "buffered", "port": wire.url}
        gateway.configure(readers={"gate": keys})
        gateway.start()
        gateway.wait_for_metric("rfid_reader_up", reader="gate")
        result = invoke(gateway.write_config(), "probe", wire.url)
        assert (wire.accepted, wire.refused) == (1, 0)
    assert result.exit_code == 1
    assert "the running gateway holds" in result.stderr
