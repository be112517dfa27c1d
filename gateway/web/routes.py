"""The live page, /metrics, /healthz and /readyz."""

import asyncio
from collections.abc import Callable, Coroutine, Iterable
from http import HTTPStatus
from typing import Any, TypeVar
from wsgiref.types import StartResponse, WSGIEnvironment

from prometheus_client import generate_latest

from gateway import metrics
from gateway.health import Health
from gateway.web.live import LivePage
from gateway.web.responses import Response, as_json

T = TypeVar("T")
Route = Callable[[WSGIEnvironment], Response]

LOOP_TIMEOUT_S = 5
VIEWS = ("/", "/desk")
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Routes:
    """A WSGI application. It runs on the server's threads, and asks the loop for what it shows."""

    def __init__(self, health: Health, page: LivePage) -> None:
        self._health = health
        self._page = page
        self._loop = asyncio.get_running_loop()
        self._routes: dict[str, Route] = {
            "/": self._guarded(lambda _: page.file("live.html")),
            "/live.js": self._guarded(lambda _: page.file("live.js")),
            "/live.json": self._guarded(lambda request: self._on_loop(lambda: page.state(request))),
            "/desk": self._guarded(lambda _: page.file("desk.html")),
            "/desk/": lambda _: Response(
                HTTPStatus.FOUND, b"", "text/plain", {"Location": "../desk"}
            ),
            "/desk.js": self._guarded(lambda _: page.file("desk.js")),
            "/desk.json": self._guarded(lambda _: self._await(page.desk_state)),
            "/common.js": self._guarded(lambda _: page.file("common.js")),
            "/sound.js": self._guarded(lambda _: page.file("sound.js")),
            # The form that asks for the token needs these two.
            "/live.css": lambda _: page.file("live.css"),
            "/icon.svg": lambda _: page.file("icon.svg"),
            "/metrics": lambda _: self._metrics(),
            "/healthz": lambda _: self._verdict("healthy", health.stuck),
            "/readyz": lambda _: self._verdict("ready", health.unready),
        }

    def __call__(self, request: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        status, body, content_type, own_headers = self._respond(request)
        headers = {
            "Content-Type": content_type,
            "Content-Length": str(len(body)),
            "Allow": "GET, HEAD, POST" if request["PATH_INFO"] in VIEWS else "GET, HEAD",
            **HEADERS,
            **own_headers,
        }
        start(f"{status.value} {status.phrase}", list(headers.items()))
        return [] if request["REQUEST_METHOD"] == "HEAD" else [body]

    def _respond(self, request: WSGIEnvironment) -> Response:
        method, path = request["REQUEST_METHOD"], request["PATH_INFO"]
        if (route := self._routes.get(path)) is None:
            return as_json(HTTPStatus.NOT_FOUND, routes=list(self._routes))
        if method == "POST" and path in VIEWS:
            return self._page.log_in(request)
        if method not in ("GET", "HEAD"):
            return as_json(HTTPStatus.METHOD_NOT_ALLOWED, causes=["this server is read-only"])
        try:
            return route(request)
        except TimeoutError:
            return as_json(HTTPStatus.SERVICE_UNAVAILABLE, causes=["the event loop is stuck"])

    def _guarded(self, route: Route) -> Route:
        return lambda request: self._page.refusal(request) or route(request)

    def _on_loop(self, ask: Callable[[], T]) -> T:
        async def answer() -> T:
            return ask()

        return self._await(answer)

    def _await(self, answer: Callable[[], Coroutine[Any, Any, T]]) -> T:
        if not self._loop.is_running():
            raise TimeoutError
        return asyncio.run_coroutine_threadsafe(answer(), self._loop).result(LOOP_TIMEOUT_S)

    def _metrics(self) -> Response:
        self._on_loop(self._health.update_metrics)
        text = "text/plain; version=0.0.4; charset=utf-8"
        return Response(HTTPStatus.OK, generate_latest(metrics.REGISTRY), text)

    def _verdict(self, quality: str, ask: Callable[[], list[str]]) -> Response:
        causes = self._on_loop(ask)
        status = HTTPStatus.SERVICE_UNAVAILABLE if causes else HTTPStatus.OK
        return as_json(status, **{quality: not causes}, causes=causes)
