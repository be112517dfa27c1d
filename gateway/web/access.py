"""Who may see tag ids: whoever sits at this machine, and whoever knows the token."""

import hmac
import re
from ipaddress import IPv4Address, IPv6Address, ip_address
from wsgiref.types import WSGIEnvironment

from pydantic import SecretStr

COOKIE_DAYS = 30
_PROXY_HEADERS = ("FORWARDED", "X_FORWARDED_FOR", "X_FORWARDED_HOST", "X_REAL_IP", "VIA")
_HOST = re.compile(r"(?:\[(?P<v6>[^]]*)\]|(?P<name>[^:]*))(?::\d+)?")


def is_local(request: WSGIEnvironment) -> bool:
    """Coming from loopback is not enough: a proxy does, and so does a site that rebinds DNS."""
    peer = _address(request.get("REMOTE_ADDR", ""))
    # An nginx that adds no header still gives itself away by HTTP/1.0, which no browser speaks.
    proxied = request["SERVER_PROTOCOL"] == "HTTP/1.0" or any(
        f"HTTP_{header}" in request for header in _PROXY_HEADERS
    )
    named = _names_this_machine(request.get("HTTP_HOST", ""))
    return peer is not None and peer.is_loopback and named and not proxied


def _names_this_machine(host: str) -> bool:
    if not (parts := _HOST.fullmatch(host.lower())):
        return False
    if address := _address(parts["v6"] or parts["name"] or ""):
        return address.is_loopback or address.is_unspecified
    return parts["name"] == "localhost"


def _address(text: str) -> IPv4Address | IPv6Address | None:
    try:
        address = ip_address(text)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def is_token(text: str, token: SecretStr) -> bool:
    """Digests are compared, so that the time tells not even the token's length."""
    return hmac.compare_digest(_digest(text.strip()), _digest(token.get_secret_value()))


def has_token(request: WSGIEnvironment, token: SecretStr) -> bool:
    scheme, _, credentials = request.get("HTTP_AUTHORIZATION", "").partition(" ")
    if scheme.lower() == "bearer" and is_token(credentials, token):
        return True
    # http.cookies gives up at the first odd cookie that another service of this host has set.
    wanted = _cookie(request, token).encode()
    cookies = request.get("HTTP_COOKIE", "").split(";")
    return any(hmac.compare_digest(cookie.strip().encode(), wanted) for cookie in cookies)


def set_cookie(request: WSGIEnvironment, token: SecretStr) -> str:
    """With no Path, the cookie holds for the folder in which a proxy shows the page."""
    secure = "; Secure" if request.get("HTTP_X_FORWARDED_PROTO") == "https" else ""
    age_s = COOKIE_DAYS * 24 * 3600
    return f"{_cookie(request, token)}; Max-Age={age_s}; HttpOnly; SameSite=Lax{secure}"


def _cookie(request: WSGIEnvironment, token: SecretStr) -> str:
    # Browsers share cookies among the ports of a host, where several gateways may run.
    return f"rfid-live-{request['SERVER_PORT']}={_digest(token.get_secret_value())}"


def _digest(token: str) -> str:
    return hmac.digest(token.encode(), b"rfid-gateway live page", "sha256").hex()
