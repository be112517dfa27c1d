"""From a path to settings: read, override, check each table, check across tables."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from gateway.settings.certificates import check_tls
from gateway.settings.environment import apply_environment
from gateway.settings.file import read_tables
from gateway.settings.mistakes import ConfigError, Key, Mistakes
from gateway.settings.readers import check_readers
from gateway.settings.secrets import Files
from gateway.settings.sharing import check_sharing
from gateway.settings.tables import OPT_IN, SECTIONS, TABLES, Settings
from gateway.settings.validation import Checked, check_table, unknown_key


def load(
    path: Path, files_of: Collection[Key] | None = None, unseen: list[str] | None = None
) -> Settings:
    """Raises ConfigError with every mistake. Opens nothing but the file, and those that it names.

    A command that needs the secrets of some tables only, or of none, lists them in `files_of`.
    With `unseen`, a credential that only the service can see is noted there, and is no mistake.
    """
    mistakes = Mistakes()
    files = Files(path.parent, mistakes, files_of, unseen)
    tables = read_tables(path)
    apply_environment(tables, mistakes)
    sections = _sections(tables, mistakes)
    checked: dict[str, Checked[Any]] = {
        name: check_table(table, (name,), sections[name], files, mistakes)
        for name, table in TABLES.items()
        if name in tables or name not in OPT_IN
    }
    mqtt, http = checked["mqtt"], checked["http"]
    for name in ("mqtt", "homeassistant"):
        login = checked.get(name)
        has_password = login and (login.table.password or "password_file" in sections[name])
        if login and has_password and login.lacks("username"):
            mistakes.add((name, "username"), "is missing; a password is sent only with a user name")
    check_tls(mqtt, mistakes)
    readers = check_readers(sections["readers"], files, mistakes)
    check_sharing(readers.values(), None if "listen" in http.wrong else http.table.listen, mistakes)
    if mistakes.messages:
        raise ConfigError(*mistakes.messages)
    return Settings(
        **{name: each.table for name, each in checked.items()},
        readers={name: reader.table for name, reader in readers.items()},
    )


def _sections(tables: dict[str, Any], mistakes: Mistakes) -> dict[str, dict[str, Any]]:
    sections: dict[str, dict[str, Any]] = {name: {} for name in SECTIONS}
    for name, value in tables.items():
        if name not in SECTIONS:
            kind = "table" if isinstance(value, dict) else "key"
            mistakes.add((name,), unknown_key(name, list(SECTIONS), kind))
        elif isinstance(value, dict):
            sections[name] = value
        else:
            header = "readers.NAME" if name == "readers" else name
            mistakes.add((name,), f"must be a table, headed [{header}] in single brackets")
    return sections
