from urllib.parse import urlencode

import pytest
from pydantic import ValidationError

TOKEN = "correct horse+battery&staple"
TAG = "E004015012345678"
PHONE = {"REMOTE_ADDR": "192.0.2.7", "HTTP_HOST": "192.0.2.1:9464"}
GUARDED = (
    "/",
    "/live.js",
    "/live.json",
    "/desk",
    "/desk.js",
    "/desk.json",
    "/common.js",
    "/sound.js",
)
STRANGERS = {
    "a phone": PHONE,
    "a phone that says localhost": {"REMOTE_ADDR": "192.0.2.7", "HTTP_HOST": "localhost"},
    "a phone that claims a proxy": PHONE | {"HTTP_X_FORWARDED_FOR": "127.0.0.1"},
    "a mapped address": {"REMOTE_ADDR": "::ffff:192.0.2.7"},
    "a rebound name": {"HTTP_HOST": "example.invalid:9464"},
    "a name that starts like ours": {"HTTP_HOST": "127.0.0.1.example.invalid"},
    "no name": {"HTTP_HOST": ""},
    "a proxy": {"HTTP_X_FORWARDED_FOR": "192.0.2.7"},
    "a standard proxy": {"HTTP_FORWARDED": "for=192.0.2.7"},
    "a bare nginx": {"SERVER_PROTOCOL": "HTTP/1.0"},
}


def log_in(site, token, **keys):
    return site.ask("/", form=urlencode({"token": token}).encode(), **PHONE, **keys)


@pytest.mark.parametrize("token", [None, TOKEN])
def test_the_gateways_own_browser_needs_no_token(site, token):
    site.set_token(token)
    for peer in ("127.0.0.1", "::1", "::ffff:127.0.0.1"):
        for host in ("LocalHost:8000", "127.0.0.1", "[::1]:9464", "0.0.0.0:9464"):
            for path in GUARDED:
                assert site.ask(path, REMOTE_ADDR=peer, HTTP_HOST=host).status == 200


@pytest.mark.parametrize("who", STRANGERS)
def test_others_get_health_and_metrics_but_tag_ids_only_for_the_token(site, who):
    site.add("read", tag={"id": TAG})
    for token, status in ((None, 403), (TOKEN, 401)):
        site.set_token(token)
        for path in GUARDED:
            answer = site.ask(path, HTTP_AUTHORIZATION="Bearer ", **STRANGERS[who])
            assert answer.status == status
            assert "http.token" in answer.text
        for path, status in (("/metrics", 200), ("/healthz", 200), ("/readyz", 503)):
            answer = site.ask(path, **STRANGERS[who])
            assert answer.status == status
            assert TAG not in answer.text
    answer = site.ask("/live.json", HTTP_AUTHORIZATION=f"Bearer {TOKEN}", **STRANGERS[who])
    assert TAG in answer.text


def test_the_token_is_entered_once_and_holds_until_it_changes(site):
    site.set_token(TOKEN)
    answer = log_in(site, f" {TOKEN} ")
    assert (answer.status, answer.headers["Location"]) == (303, "./")
    cookie, *attributes = answer.headers["Set-Cookie"].split("; ")
    assert "horse" not in cookie
    assert attributes == ["Max-Age=2592000", "HttpOnly", "SameSite=Lax"]
    assert "; Secure" in log_in(site, TOKEN, HTTP_X_FORWARDED_PROTO="https").headers["Set-Cookie"]

    phone = PHONE | {"HTTP_COOKIE": f'odd={{"ä b; {cookie}; other=1'}
    assert [site.ask(path, **phone).status for path in GUARDED] == [200] * len(GUARDED)
    site.set_token(TOKEN.upper())
    assert site.ask("/live.json", **phone).status == 401
    site.set_token(None)
    assert site.ask("/live.json", **phone).status == 403


def test_a_wrong_token_opens_nothing(site):
    assert log_in(site, "").status == 403
    site.set_token(TOKEN)
    for form in (b"", b"token=", b"token=correct", b"token=%FF%00", b"\xff&&=="):
        answer = site.ask("/", form=form, **PHONE)
        assert answer.status == 401
        assert "Set-Cookie" not in answer.headers
    assert site.ask("/", QUERY_STRING=urlencode({"token": TOKEN}), **PHONE).status == 401


@pytest.mark.parametrize("token", ["", "fifteen letters", " " * 20, "x" * 257, "ä" * 20])
def test_a_weak_or_untypable_token_is_refused(site, token):
    with pytest.raises(ValidationError, match="16 to 256 printable ASCII"):
        site.set_token(token)


def test_nothing_can_be_changed_or_loaded_from_elsewhere(site):
    assert site.ask("/live.json", form=b"").status == 405
    assert site.ask("/", REQUEST_METHOD="DELETE").status == 405
    assert site.ask("/../live.py").status == 404
    headers = site.ask("/").headers
    assert headers["Content-Security-Policy"].startswith("default-src 'none';")
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert (headers["Referrer-Policy"], headers["Cache-Control"]) == ("no-referrer", "no-store")
