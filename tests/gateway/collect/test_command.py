"""What `rfid-gateway collect` says to bad input, and how it logs in."""

import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest
from click.testing import CliRunner

from gateway.cli import main
from tests.support.certificates import Authority
from tests.support.collector import Collector
from tests.support.ports import HOST, free_port


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--into x.db", "name the broker with --broker"),
        ("--broker mqtt://u:s3cr3t@127.0.0.1 --into x.db", "must not hold credentials"),
        ("--broker 127.0.0.1 --into mysql://u:s3cr3t@127.0.0.1/db", "or a postgresql:// URL"),
        ("--broker 127.0.0.1 --into postgresql://u:s3cr3t@[/db", "must be a URL such as"),
        ("--broker 127.0.0.1 --into postgresql://u:a@s3cr3t@127.0.0.1/db", "%40"),
        ("--broker 127.0.0.1 --into :memory:", "path of an SQLite file"),
        ("--broker 127.0.0.1 --into x.db --client a/b", "a name is"),
        ("--broker 127.0.0.1 --into x.db --topic-prefix #", "wildcards"),
        ("--broker 127.0.0.1 --into x.db --username u --password-file no", "--password-file"),
        ("--broker 127.0.0.1 --into x.db --config no.toml", "no.toml"),
    ],
)
def test_a_bad_option_is_named_without_its_secret(tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["collect", *words.split()], catch_exceptions=False)
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr
    assert "s3cr3t" not in result.output
    assert not list(tmp_path.iterdir())


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "gateway.collect.postgresql", None)
    words = f"collect --broker {HOST} --into postgresql://{HOST}/db"
    assert "'postgresql' extra" in CliRunner().invoke(main, words.split()).stderr


def test_a_file_that_will_not_do_is_named_and_left_alone(own, tmp_path):
    (tmp_path / "text").write_text("hello" * 100)
    shutil.copy(Path(__file__).parents[1] / "journal" / "format-2.db", tmp_path / "journal")
    with closing(sqlite3.connect(tmp_path / "foreign")) as database:
        database.executescript("PRAGMA journal_mode = WAL; CREATE TABLE events (name)")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    causes = {
        "text": "not a database",
        "journal": "a gateway's journal",
        "foreign": "no such column",
        "no/folder": "no such file or directory",
    }
    url = f"mqtt://{HOST}:{free_port()}"
    started = [own(Collector(url, tmp_path / name)).start(wait=False) for name in causes]
    for collector, cause in zip(started, causes.values(), strict=True):
        assert (collector.wait(), len(collector.lines), cause in collector.output) == (1, 1, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_it_logs_in_over_tls_by_options_file_and_environment(own, broker, tmp_path):
    ca = Authority(tmp_path / "ca")
    port, lines = ca.listener("require_certificate true")
    broker.configure(passwords={"erp": "s3cr3t"}, extra=lines)
    (config := tmp_path / "collect.toml").write_text(f'[mqtt]\nca_file = "{ca.file}"\n')
    options = [f"--{key.replace('_', '-')}={path}" for key, path in ca.issue("erp").items()]
    options += [f"--config={config}", "--username=erp"]
    collector = own(Collector(f"mqtts://{HOST}:{port}", tmp_path / "events.db", *options))
    collector.environment["RFID_GATEWAY_MQTT__PASSWORD"] = "s3cr3t"
    assert collector.start().stop() == 0
    assert "s3cr3t" not in collector.output
