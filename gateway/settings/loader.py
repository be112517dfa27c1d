"""From a path to settings: read, override, check each table, check across tables."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from gateway.settings.certificates import check_tls
from gateway.settings.environment import apply_environment
from gateway.settings.file import read_table, read_tables
from gateway.settings.mistakes import ConfigError, Key, Mistakes
from gateway.settings.readers import check_readers
from gateway.settings.secrets import SUFFIX, Files
from gateway.settings.sharing import check_sharing
from gateway.settings.tables import (
    OPT_IN,
    SECTIONS,
    TABLES,
    GatewaySettings,
    MqttSettings,
    ReaderConfig,
    Settings,
)
from gateway.settings.validation import Checked, check_table, secret_keys, unknown_key


def load(
    path: Path, files_of: Collection[Key] | None = None, unseen: list[str] | None = None
) -> Settings:
    """Raises ConfigError with its mistakes. Opens nothing but the file, and those that it names.

    A command that needs the secrets of some tables only, or of none, lists them in `files_of`.
    With `unseen`, a credential that only the service can see is noted there, and is no mistake.
    """
    mistakes = Mistakes()
    files = Files(path.parent, mistakes, files_of, unseen)
    tables = read_tables(path)
    file_has_readers = "readers" in tables
    apply_environment(tables, mistakes)
    sections = _sections(tables, mistakes)
    checked: dict[str, Checked[Any]] = {
        name: check_table(table, (name,), sections[name], files, mistakes)
        for name, table in TABLES.items()
        if name in tables or name not in OPT_IN
    }
    mqtt, http = checked["mqtt"], checked["http"]
    for name in ("mqtt", "homeassistant"):
        if name in checked:
            _check_login(checked[name], sections[name], mistakes)
    check_tls(mqtt, mistakes)
    readers = check_readers(sections["readers"], files, mistakes)
    check_sharing(readers.values(), None if "listen" in http.wrong else http.table.listen, mistakes)
    if mistakes.messages:
        raise ConfigError(*mistakes.messages)
    return Settings(
        **{name: each.table for name, each in checked.items()},
        readers={name: reader.table for name, reader in readers.items()},
        file_has_readers=file_has_readers,
        written=sections["readers"],
    )


def export_reader(settings: Settings, name: str) -> dict[str, Any]:
    """A reader's table for `load_reader`, with each secret in the place of the file that has it."""
    values, reader = dict(settings.written[name]), settings.readers[name]
    for key in secret_keys(type(reader)):
        values.pop(key + SUFFIX, None)
        if (secret := getattr(reader, key)) is not None:
            values[key] = secret.get_secret_value()
    return values


def load_reader(name: str, values: dict[str, Any]) -> ReaderConfig:
    """One reader's table, by itself. Opens no file. Raises ConfigError."""
    mistakes = Mistakes()
    readers = check_readers({name: values}, Files(Path(), mistakes, tables=[]), mistakes)
    if mistakes.messages:
        raise ConfigError(*mistakes.messages)
    return readers[name].table


def state_dir_of(path: Path) -> Path:
    """By the [gateway] table alone, so that mistakes elsewhere hide no running gateway."""
    mistakes, tables = Mistakes(), {}
    with suppress(ConfigError):
        tables = read_table(path, "gateway")
    apply_environment(tables, mistakes)
    values, files = _sections(tables, mistakes)["gateway"], Files(path.parent, mistakes)
    return check_table(GatewaySettings, ("gateway",), values, files, mistakes).table.state_dir


def load_mqtt(path: Path | None, options: Mapping[str, tuple[str, object]]) -> MqttSettings:
    """The [mqtt] table alone, for a backend. It must name the broker. Raises ConfigError.

    `options` override the file and the environment: by key, each option's name and its value.
    """
    mistakes = Mistakes()
    tables = read_tables(path) if path else {}
    apply_environment(tables, mistakes)
    values = _sections(tables, mistakes)["mqtt"]
    for key, (option, value) in options.items():
        values.pop(key.removesuffix(SUFFIX), None)
        values[key], mistakes.origins["mqtt", key] = value, f"the option {option}"
    if "url" not in values:
        mistakes.add(("mqtt", "url"), "is missing; name the broker with --broker")
    files = Files(path.parent if path else Path(), mistakes)
    mqtt = check_table(MqttSettings, ("mqtt",), values, files, mistakes)
    _check_login(mqtt, values, mistakes)
    check_tls(mqtt, mistakes)
    if mistakes.messages:
        raise ConfigError(*mistakes.messages)
    return mqtt.table


def _check_login(login: Checked[Any], values: dict[str, Any], mistakes: Mistakes) -> None:
    if (login.table.password or "password_file" in values) and login.lacks("username"):
        mistakes.add(
            (*login.key, "username"), "is missing; a password is sent only with a user name"
        )


def _sections(tables: dict[str, Any], mistakes: Mistakes) -> dict[str, dict[str, Any]]:
    sections: dict[str, dict[str, Any]] = {name: {} for name in SECTIONS}
    for name, value in tables.items():
        if name not in SECTIONS:
            kind = "table" if isinstance(value, dict) else "key"
            mistakes.add((name,), partial(unknown_key, name, list(SECTIONS), kind))
        elif isinstance(value, dict):
            sections[name] = value
        else:
            header = "readers.NAME" if name == "readers" else name
            mistakes.add((name,), f"must be a table, headed [{header}] in single brackets")
    return sections
