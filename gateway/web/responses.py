"""What a route answers."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import NamedTuple

import msgspec


class Response(NamedTuple):
    status: HTTPStatus
    body: bytes
    content_type: str = "application/json"
    headers: Mapping[str, str] = {}


def as_json(status: HTTPStatus, **fields: object) -> Response:
    return Response(status, msgspec.json.encode(fields) + b"\n")
