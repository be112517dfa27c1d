"""Files that the configuration names: secrets, certificates and keys, also as systemd credentials.

Every secret key has a twin that names a file in its place: `password` has `password_file`.
"""

import os
import stat
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adapters.interface.errors import reason
from gateway.settings.file import MAX_FILE_BYTES, decode
from gateway.settings.mistakes import ConfigError, Key, Mistakes
from gateway.settings.tables import TLS_FILES, absolute_path

SUFFIX = "_file"
VARIABLE = "CREDENTIALS_DIRECTORY"
# Outside the service: the copies that systemd made for it, and where LoadCredential= finds them.
CREDENTIAL_STORES = (Path("/run/credentials/rfid-gateway.service"), Path("/etc/credstore"))
_PREFIXES = (f"${VARIABLE}/", f"${{{VARIABLE}}}/", "%d/")


class HiddenCredentialError(ValueError):
    """Only the service can tell whether it is there."""


@dataclass(frozen=True)
class Files:
    # That of the configuration.
    folder: Path
    mistakes: Mistakes
    # The tables whose files are read; None for all.
    tables: Collection[Key] | None = None
    # Takes the credentials that only the service can see. Without it, they are mistakes.
    unseen: list[str] | None = None

    def resolve(self, key: Key, values: dict[str, Any], secrets: list[str]) -> set[str]:
        """Puts each secret in the place of its twin, and an absolute path in that of other files.

        Returns the keys that were set, but whose files are not needed or cannot be had.
        """
        left_out = set()
        for name in secrets:
            self._choose(key, name, values)
        twins = {name + SUFFIX: name for name in secrets}
        for name in [*twins, *(TLS_FILES if key == ("mqtt",) else ())]:
            if name not in values:
                continue
            target = twins.get(name, name)
            if found := self._fetch((*key, name), values.pop(name), is_secret=name in twins):
                values[target] = found
            else:
                left_out.add(target)
        return left_out

    def _choose(self, key: Key, name: str, values: dict[str, Any]) -> None:
        """Of a secret and its twin, the environment's overrides the file's."""
        both = [name, name + SUFFIX]
        if not all(each in values for each in both):
            return
        in_file = [each for each in both if (*key, each) not in self.mistakes.origins]
        if len(in_file) != 1:
            self.mistakes.add((*key, both[1]), f"{name} is set too; take one of them out")
        del values[in_file[0] if len(in_file) == 1 else both[1]]

    def _fetch(self, key: Key, value: object, *, is_secret: bool) -> str | Path | None:
        if self.tables is not None and key[:-1] not in self.tables:
            return None
        try:
            path = self._locate(value)
            if not is_secret:
                read_file(path)
                return path
            secret = _read_secret(path)
        except ValueError as error:
            if isinstance(error, HiddenCredentialError) and self.unseen is not None:
                self.unseen.append(f"{'.'.join(key)}: not checked; {error}")
            else:
                self.mistakes.add(key, str(error))
            return None
        self.mistakes.origins[(*key[:-1], key[-1].removesuffix(SUFFIX))] = f"the file {path}"
        return secret

    def _locate(self, value: object) -> Path:
        if not isinstance(value, str) or not value.strip().startswith(_PREFIXES):
            return absolute_path(value, self.folder)
        name = value.strip().partition("/")[2]
        if folder := os.environ.get(VARIABLE):
            path = absolute_path(name, Path(folder))
            if not os.access(path, os.F_OK):
                raise ValueError(f"the unit has no credential {name}; add LoadCredential={name}")
            return path
        for store in CREDENTIAL_STORES:
            if os.access(path := absolute_path(name, store), os.F_OK):
                return path
        raise HiddenCredentialError(
            f"the credential {name} is out of sight: ${VARIABLE} is not set, and neither "
            f"{' nor '.join(map(str, CREDENTIAL_STORES))} shows it. The unit needs "
            f"LoadCredential={name}; outside the service, use sudo"
        )


def read_file(path: Path) -> bytes:
    try:
        # Opening a pipe would wait for ever.
        if not stat.S_ISREG(path.stat().st_mode):
            raise ValueError(f"{path} is a folder, pipe or device; name a file")
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {reason(error)}") from None
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"{path} is larger than the limit of 1 MB")
    return data


def _read_secret(path: Path) -> str:
    """Spaces count, as they do in the configuration. Line ends are the editor's."""
    try:
        secret = decode(read_file(path)).strip("\r\n")
        secret.encode()
    except (ConfigError, UnicodeError):
        raise ValueError(f"{path} is not text; save it as UTF-8") from None
    if not secret.strip():
        raise ValueError(f"{path} is empty")
    if "\n" in secret or "\r" in secret:
        raise ValueError(f"{path} has several lines; it must hold the secret alone")
    return secret
