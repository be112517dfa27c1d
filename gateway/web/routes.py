"""/metrics, /healthz and /readyz."""

import asyncio
from collections.abc import Callable, Iterable
from http import HTTPStatus
from typing import NamedTuple, TypeVar
from wsgiref.types import StartResponse, WSGIEnvironment

import msgspec
from prometheus_client import generate_latest

from gateway import metrics
from gateway.health import Health

T = TypeVar("T")

LOOP_TIMEOUT_S = 5


class Response(NamedTuple):
    status: HTTPStatus
    body: bytes
    content_type: str = "application/json"


def as_json(status: HTTPStatus, **fields: object) -> Response:
    return Response(status, msgspec.json.encode(fields) + b"\n")


class Routes:
    """A WSGI application. It runs on the server's threads, and asks the loop for what it shows."""

    def __init__(self, health: Health) -> None:
        self._health = health
        self._loop = asyncio.get_running_loop()
        self._routes: dict[str, Callable[[], Response]] = {
            "/metrics": self._metrics,
            "/healthz": lambda: self._verdict("healthy", health.stuck),
            "/readyz": lambda: self._verdict("ready", health.unready),
        }

    def __call__(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        status, body, content_type = self._respond(environ)
        headers = {
            "Content-Type": content_type,
            "Content-Length": str(len(body)),
            "Cache-Control": "no-store",
            "X-Content-Type-Options": "nosniff",
            "Allow": "GET, HEAD",
        }
        start(f"{status.value} {status.phrase}", list(headers.items()))
        return [] if environ["REQUEST_METHOD"] == "HEAD" else [body]

    def _respond(self, environ: WSGIEnvironment) -> Response:
        if (route := self._routes.get(environ["PATH_INFO"])) is None:
            return as_json(HTTPStatus.NOT_FOUND, routes=list(self._routes))
        if environ["REQUEST_METHOD"] not in ("GET", "HEAD"):
            return as_json(HTTPStatus.METHOD_NOT_ALLOWED, causes=["this server is read-only"])
        try:
            return route()
        except TimeoutError:
            return as_json(HTTPStatus.SERVICE_UNAVAILABLE, causes=["the event loop is stuck"])

    def _on_loop(self, ask: Callable[[], T]) -> T:
        async def answer() -> T:
            return ask()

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
