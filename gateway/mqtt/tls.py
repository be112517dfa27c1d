"""TLS towards the broker, and its failures in plain words."""

import ssl
from contextlib import suppress
from typing import Any

from gateway.settings import BrokerUrl, MqttSettings
from gateway.settings.certificates import DATE_FAULTS, load_ca, load_identity

# OpenSSL's verify codes.
_UNKNOWN_ISSUER = (2, 7, 18, 19, 20, 21)
_WRONG_NAME = (62, 64)

_WANTS_CERTIFICATE = "it wants a client certificate; set `cert_file` and `key_file`"
# By the end of OpenSSL's name for an alert from the broker.
_ALERTS = {
    "CERTIFICATE_REQUIRED": _WANTS_CERTIFICATE,
    "CERTIFICATE_EXPIRED": "it says that our certificate (`cert_file`) has expired",
    "CERTIFICATE_REVOKED": "it says that our certificate (`cert_file`) is revoked",
    "UNKNOWN_CA": "it does not trust the CA of our certificate (`cert_file`)",
    "BAD_CERTIFICATE": "it refuses our certificate (`cert_file`)",
    "CERTIFICATE_UNKNOWN": "it refuses our certificate (`cert_file`)",
    "UNSUPPORTED_CERTIFICATE": "it says that our certificate (`cert_file`) is not for clients",
    "PROTOCOL_VERSION": "it does not offer TLS 1.2 or newer",
}


class _Socket(ssl.SSLSocket):
    """Under TLS 1.3 a broker refuses us after the handshake, where paho drops the reason."""

    context: "Context"

    def read(self, *arguments: Any, **options: Any) -> bytes:
        try:
            return super().read(*arguments, **options)
        except ssl.SSLError as error:
            if "_ALERT_" in (getattr(error, "reason", None) or ""):
                self.context.alert = error
            raise

    def send(self, *arguments: Any, **options: Any) -> int:
        try:
            return super().send(*arguments, **options)
        except (ConnectionError, ssl.SSLEOFError, ssl.SSLZeroReturnError, ssl.SSLSyscallError):
            with suppress(OSError):
                self.read(1)  # The broker has hung up, and its last words may be waiting.
            raise


class Context(ssl.SSLContext):
    """For one connection."""

    sslsocket_class = _Socket
    alert: ssl.SSLError | None = None


def make_context(settings: MqttSettings) -> Context:
    """Reads the files anew, so that a renewed certificate needs no restart. May raise TlsFileError.

    Not `create_default_context`, which from Python 3.13 on refuses many home-made CAs.
    """
    context = Context(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    if not settings.verify:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    elif settings.ca_file:
        load_ca(context, settings)
    else:
        context.load_default_certs()
    load_identity(context, settings)
    if settings.alpn:
        context.set_alpn_protocols(settings.alpn)
    return context


def explain(error: ssl.SSLError, url: BrokerUrl, settings: MqttSettings) -> str | None:
    """None if it does not look as if the broker speaks TLS at all."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate {_distrust(error, url, settings)}"
    _, is_alert, alert = (getattr(error, "reason", None) or "").partition("_ALERT_")
    if not is_alert:
        return None
    # TLS 1.2 has no alert of its own for this.
    if alert in ("HANDSHAKE_FAILURE", "BAD_CERTIFICATE") and not settings.cert_file:
        return f"it ends the TLS handshake; most likely {_WANTS_CERTIFICATE}"
    return _ALERTS.get(alert, f"it ends the TLS handshake: {alert.lower().replace('_', ' ')}")


def _distrust(error: ssl.SSLCertVerificationError, url: BrokerUrl, settings: MqttSettings) -> str:
    code = error.verify_code
    if code in DATE_FAULTS:
        return f"{DATE_FAULTS[code]}, or this computer's clock is wrong"
    if code in _WRONG_NAME:
        return f"is not for {url.host}; use a name that it lists in `url`"
    if code not in _UNKNOWN_ISSUER:
        return f"is not valid: {error.verify_message}"
    if settings.ca_file:
        return f"is not signed by a CA in {settings.ca_file}"
    return "is signed by an unknown CA; set `ca_file` to that CA's certificate"
