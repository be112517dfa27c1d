"""The command line in the test's own process, against simulated readers on real links."""

import tomllib

import pytest
from click.testing import CliRunner

from adapters.simulators.wire import Background
from gateway.cli import main
from tests.support.gateway import Gateway
from tests.support.readers import Readers


class Bench:
    """Has one reader, named `gate`. No service runs."""

    def __init__(self, folder, background):
        self.gateway = Gateway(folder, "mqtt://127.0.0.1:1")
        self.readers = Readers(self.gateway, background)
        self.file = folder / "gate.toml"

    def attach(self, reader, model="feig-lr1002", mode="buffered", *, serial=False, **keys):
        table = {"model": model, "mode": mode, "port": True} | keys
        self.readers.attach("gate", reader, table, serial=serial)
        return reader

    def run(self, *words, answers=None, status=0):
        """What the user sees."""
        arguments = ["reader", *map(str, words), "--config", str(self.gateway.write_config())]
        result = CliRunner().invoke(main, arguments, input=answers, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    def dump(self):
        self.run("params", "dump", "gate", "--output", self.file)
        return tomllib.loads(self.file.read_text())

    def apply(self, text, *options, answers=None, status=0):
        """Without `answers`, with --yes."""
        self.file.write_bytes(text if isinstance(text, bytes) else text.encode())
        options += ("--yes",) if answers is None else ()
        words = ("params", "apply", "gate", self.file, *options)
        return self.run(*words, answers=answers, status=status)

    @property
    def backups(self):
        return sorted(self.gateway.state_dir.glob("backups/*"))


@pytest.fixture
def bench(cleanup, tmp_path):
    return Bench(tmp_path / "bench", cleanup.enter_context(Background()))
