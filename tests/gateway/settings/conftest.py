import os

import pytest

from gateway.cli import running
from gateway.settings import ConfigError, load


@pytest.fixture(autouse=True)
def _clean_environment(monkeypatch, tmp_path):
    for name in list(os.environ):
        if name.upper().startswith(("RFID_GATEWAY_", "STATE_DIRECTORY", "XDG_STATE_HOME")):
            monkeypatch.delenv(name)
    monkeypatch.delenv("MAINPID", raising=False)
    monkeypatch.setattr(running, "INSTALLED_STATE_DIR", tmp_path / "installed")


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes as the configuration, and gives its path."""

    def save(content):
        path = tmp_path / "gateway.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def settings(save):
    return lambda content: load(save(content))


@pytest.fixture
def mistakes(save):
    def mistakes(content):
        with pytest.raises(ConfigError) as caught:
            load(save(content))
        return caught.value.mistakes

    return mistakes


@pytest.fixture
def mistake(mistakes):
    """The only mistake: one slip must not bring others in its train."""

    def mistake(content):
        (only,) = mistakes(content)
        return only

    return mistake


@pytest.fixture
def reader():
    """A reader's table. Values are written as TOML, and None leaves a key out."""

    def reader(name="gate", **keys):
        usual = {"model": '"feig-lr1002"', "mode": '"buffered"', "port": '"tcp://127.0.0.1:10001"'}
        lines = [f"{key} = {value}" for key, value in (usual | keys).items() if value is not None]
        return "\n".join([f"[readers.{name}]", *lines, ""])

    return reader
