"""The TLS keys of `[mqtt]`: whether they go together, and their files as OpenSSL takes them."""

import re
import ssl
from contextlib import suppress
from pathlib import Path

from pydantic import SecretStr

from adapters.interface.errors import reason
from gateway.settings.file import decode
from gateway.settings.mistakes import ConfigError, Mistakes
from gateway.settings.secrets import read_file
from gateway.settings.tables import TLS_FILES, MqttSettings
from gateway.settings.validation import Checked

_CERTIFICATE = re.compile(
    r"-----BEGIN CERTIFICATE-----[A-Za-z0-9+/=\s]+-----END CERTIFICATE-----", re.ASCII
)
# By OpenSSL's verify code.
DATE_FAULTS = {9: "is not valid yet", 10: "has expired"}
UNVERIFIED = "mqtt.verify is false: anybody on the way can pose as the broker"


class TlsFileError(Exception):
    def __init__(self, key: str, text: str) -> None:
        super().__init__(f"mqtt.{key}: {text}")
        self.key, self.text = key, text


def check_tls(mqtt: Checked[MqttSettings], mistakes: Mistakes) -> None:
    table = mqtt.table
    given = [name for name in (*TLS_FILES, "key_password") if not mqtt.lacks(name)]
    given += table.model_fields_set & {"verify", "alpn"}
    if given and "url" not in mqtt.wrong and not all(url.tls for url in table.url):
        text = f"is not encrypted, so {given[0]} would do nothing; use mqtts:// or wss://"
        mistakes.add(("mqtt", "url"), text)
    if "ca_file" in given and not table.verify:
        mistakes.add(("mqtt", "verify"), "is false, so ca_file would do nothing; take one out")
    if "cert_file" not in given and {"key_file", "key_password"} & set(given):
        mistakes.add(("mqtt", "cert_file"), "is missing; a key is used only with its certificate")
    for load, names in (load_ca, {"ca_file"}), (load_identity, {"key_file", "key_password"}):
        try:
            if given and mqtt.wrong.isdisjoint(names):
                load(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), table)
        except TlsFileError as error:
            mistakes.add(("mqtt", error.key), error.text)


def load_ca(context: ssl.SSLContext, settings: MqttSettings) -> None:
    if settings.ca_file:
        _trust(context, "ca_file", settings.ca_file)


def load_identity(context: ssl.SSLContext, settings: MqttSettings) -> None:
    """The client certificate and its key, which may share a file."""
    if not (certificate := settings.cert_file):
        return
    key = settings.key_file or certificate
    if b"-----BEGIN CERTIFICATE-----" not in _read("cert_file", certificate):
        raise TlsFileError("cert_file", f"{certificate} holds no certificate in PEM form, as UTF-8")
    _trust(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), "cert_file", certificate)
    if b"PRIVATE KEY-----" not in _read("key_file", key):
        raise TlsFileError("key_file", f"{key} holds no private key in PEM form, as UTF-8")
    _load_chain(context, certificate, key, settings.key_password)


def date_fault(settings: MqttSettings) -> str | None:
    """Whether the client certificate is out of date. `ssl` tells only in a handshake."""
    if not settings.cert_file:
        return None
    client = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    client.check_hostname = False
    client.verify_mode, server.verify_mode = ssl.CERT_NONE, ssl.CERT_REQUIRED
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    try:
        load_identity(client, settings)
        load_identity(server, settings)
        _trust(server, "cert_file", settings.cert_file)
        for end in [client.wrap_bio(down, up), server.wrap_bio(up, down, server_side=True)] * 2:
            with suppress(ssl.SSLWantReadError):
                end.do_handshake()
    except (ssl.SSLError, TlsFileError) as error:
        return DATE_FAULTS.get(getattr(error, "verify_code", 0))
    return None


def _read(key: str, path: Path) -> bytes:
    try:
        return read_file(path)
    except ValueError as error:
        raise TlsFileError(key, str(error)) from None


def _trust(context: ssl.SSLContext, key: str, path: Path) -> None:
    """PEM however it was saved, or else DER. It need not be a root."""
    data, blocks = _read(key, path), []
    with suppress(ConfigError):
        blocks = _CERTIFICATE.findall(decode(data))
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    pem = re.sub(r"\s*[\r\n]\s*", "\n", "\n".join(blocks))
    try:
        context.load_verify_locations(cadata=pem or data)
    except (ssl.SSLError, ValueError):
        raise TlsFileError(key, f"{path} holds no certificate, or a damaged one") from None


def _load_chain(
    context: ssl.SSLContext, certificate: Path, key: Path, password: SecretStr | None
) -> None:
    is_encrypted = False

    # Without this, OpenSSL would ask on the terminal.
    def give_password() -> str:
        nonlocal is_encrypted
        is_encrypted = True
        if password is None:
            raise TlsFileError("key_password", f"is missing; {key} is encrypted")
        return password.get_secret_value()

    try:
        context.load_cert_chain(certificate, key, give_password)
    except (OSError, ValueError) as error:
        match getattr(error, "reason", None):
            case "KEY_VALUES_MISMATCH" | "KEY_TYPE_MISMATCH" | "NO_CERTIFICATE_ASSIGNED":
                fault = "key_file", f"{key} is not the key of {certificate}"
            case "EE_KEY_TOO_SMALL" | "CA_KEY_TOO_SMALL" | "CA_MD_TOO_WEAK":
                fault = "cert_file", f"{certificate} has a key or signature that is too weak"
            case _ if isinstance(error, OSError) and not isinstance(error, ssl.SSLError):
                fault = "key_file", f"cannot read {key}: {reason(error)}"
            case _ if is_encrypted:
                fault = "key_password", f"does not unlock {key}"
            case _:
                fault = "key_file", f"{key} or its certificate is damaged"
        raise TlsFileError(*fault) from None
