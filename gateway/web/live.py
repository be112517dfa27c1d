"""The live page: its files, its login, and the state that its two views poll for."""

from collections.abc import Callable
from http import HTTPStatus
from importlib.resources import files
from urllib.parse import parse_qsl
from wsgiref.types import WSGIEnvironment

import msgspec

from adapters.interface.settings import common_key
from gateway import __version__, clock
from gateway.health import Health
from gateway.settings import Settings
from gateway.web import access
from gateway.web.recent import Recent
from gateway.web.responses import Response, as_json

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


class LivePage:
    """`settings` gives those in force, so that a new token counts from the next request."""

    def __init__(self, health: Health, recent: Recent, settings: Callable[[], Settings]) -> None:
        self._health = health
        self._recent = recent
        self._settings = settings
        # Read once: an upgrade replaces them on disk while this version still runs.
        self._files = {
            path.name: path.read_bytes() for path in (files(__package__) / "static").iterdir()
        }

    def file(self, name: str, status: HTTPStatus = HTTPStatus.OK) -> Response:
        content_type = f"{_TYPES[name.rpartition('.')[2]]}; charset=utf-8"
        return Response(status, self._files[name], content_type)

    def refusal(self, request: WSGIEnvironment) -> Response | None:
        """None for those who may see tag ids."""
        token = self._settings().http.token
        if access.is_local(request) or (token and access.has_token(request, token)):
            return None
        return self._denied(request, wrong=False)

    def log_in(self, request: WSGIEnvironment) -> Response:
        """The token comes in a form's body, since addresses end up in logs and histories."""
        token = self._settings().http.token
        form = dict(parse_qsl(request["wsgi.input"].read().decode(errors="replace")))
        if not token or not access.is_token(form.get("token", ""), token):
            return self._denied(request, wrong=True)
        headers = {"Location": _view(request), "Set-Cookie": access.set_cookie(request, token)}
        return Response(HTTPStatus.SEE_OTHER, b"", "text/plain", headers)

    def _denied(self, request: WSGIEnvironment, *, wrong: bool) -> Response:
        if not self._settings().http.token:
            return self.file("closed.html", HTTPStatus.FORBIDDEN)
        page = self.file("login.html", HTTPStatus.UNAUTHORIZED)
        body = page.body.replace(b'action="./"', f'action="{_view(request)}"'.encode())
        body = body.replace(b'"alert" hidden', b'"alert"') if wrong else body
        return page._replace(body=body, headers={"WWW-Authenticate": "Bearer"})

    def state(self, request: WSGIEnvironment) -> Response:
        """Call this on the event loop."""
        health, journal = self._health, self._health.journal
        cursor = dict(parse_qsl(request.get("QUERY_STRING", ""))).get("after", "")
        return as_json(
            HTTPStatus.OK,
            gateway=self._settings().gateway.id,
            version=__version__,
            clock_synced=clock.synchronised(),
            problems=[*health.stuck(), *health.own_problems()],
            broker={
                "connected": health.publisher.connection is not None,
                "problems": health.publisher.problems,
            },
            backlog={
                "events": journal.pending,
                "oldest_age_s": int(journal.oldest_age_s),
                "room_bytes": journal.room_bytes,
            },
            readers=[
                {
                    "name": name,
                    "status": reader.state.status,
                    "last_read_age_s": self._recent.last_read_age_s(name),
                }
                for name, reader in sorted(health.supervisor.readers.items())
            ],
            reads_per_second=self._recent.reads_per_second(),
            events=list(map(msgspec.Raw, self._recent.after(cursor))),
            cursor=self._recent.cursor,
        )

    async def desk_state(self) -> Response:
        health, alarms = self._health, self._recent.alarms
        gates = {
            name: reader.state
            for name, reader in sorted(health.supervisor.readers.items())
            if common_key(reader.settings, "security_gate")
        }
        for name in gates:
            await alarms.restore(health.journal, name)
        return as_json(
            HTTPStatus.OK,
            gateway=self._settings().gateway.id,
            clock_synced=clock.synchronised(),
            # An alarm is shown once it is stored. The broker plays no part in that.
            problems=[*health.stuck(), *filter(None, [health.journal.trouble.text])],
            gates=[{"name": name, "status": state.status} for name, state in gates.items()],
            alarms=alarms.latest(),
        )


def _view(request: WSGIEnvironment) -> str:
    """Where a login leads. It is relative, since a proxy may show the page in a folder."""
    return "./desk" if request["PATH_INFO"] == "/desk" else "./"
