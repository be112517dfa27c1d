"""A backend's request for the events that it lacks, and the answer, as JSON."""

from typing import Annotated, Literal, TypeAlias

import msgspec
from msgspec import Meta, Struct

from gateway.requests import MAX_ID_CHARS, MAX_MESSAGE_CHARS, without_bom
from gateway.settings.tables import MAX_NAME_CHARS, NAME_PATTERN, is_name

MAX_REQUEST_BYTES = 4 << 10
MAX_EVENTS = 1000
MAX_SEQ = 2**63 - 1

Code: TypeAlias = Literal[
    "malformed",
    "too_large",
    "retained",
    "bad_arguments",
    "not_allowed",
    "unknown_reader",
    "unknown_stream",
    "busy",
    "internal",
]


class HistoryError(Exception):
    def __init__(self, code: Code, message: str) -> None:
        super().__init__(message)
        self.code: Code = code


class Request(Struct, forbid_unknown_fields=True, omit_defaults=True):
    id: Annotated[str, Meta(min_length=1, max_length=MAX_ID_CHARS)] | int
    """Comes back in the reply."""
    client: Annotated[str, Meta(pattern=NAME_PATTERN)]
    """Who asks. It is the last level of the reply's topic."""
    stream: Annotated[str, Meta(min_length=1, max_length=MAX_NAME_CHARS)] | None = None
    """By default the present one."""
    after_seq: Annotated[int, Meta(ge=0, le=MAX_SEQ)] = 0
    """The events after this one are wanted."""
    limit: Annotated[int, Meta(ge=0, le=MAX_EVENTS)] = MAX_EVENTS
    """So many at most. A page also ends at the limit of a message's size."""


class Result(Struct, omit_defaults=True):
    stream: str
    """The one that these numbers and events belong to."""
    first_seq: int
    """The oldest event that the gateway still has. With none, one more than `last_seq`."""
    last_seq: int
    """The newest that it has stored, delivered or not."""
    events: list[msgspec.Raw]
    """In order, with their first ids and bytes. A number that is passed over cannot be had."""
    earlier_streams: dict[str, int] = {}
    """The reader's other streams that the gateway knows of, each with its `last_seq`."""


class Failure(Struct):
    code: Code
    """The cause, for programs."""
    message: str
    """The cause, for people."""


class Reply(Struct, omit_defaults=True):
    id: str | int | None
    """The request's id, or null where it had none that could be read."""
    ok: bool
    """Whether there is a result."""
    result: Result | None = None
    """With success."""
    error: Failure | None = None
    """With failure."""


class _WithClient(Struct):
    client: str


def client_of(payload: bytes) -> str | None:
    """Whom to answer, whatever else is wrong with the request."""
    try:
        client = msgspec.json.decode(without_bom(payload), type=_WithClient).client
    except (ValueError, RecursionError):
        return None
    return client if is_name(client) else None


def parse_request(payload: bytes) -> Request:
    if len(payload) > MAX_REQUEST_BYTES:
        raise HistoryError("too_large", f"a request may have {MAX_REQUEST_BYTES:,} bytes")
    try:
        return msgspec.json.decode(without_bom(payload), type=Request)
    except (ValueError, RecursionError) as error:
        about_id = "`$.id`" in str(error) or str(error).endswith("field `id`")
        raise HistoryError("malformed" if about_id else "bad_arguments", str(error)) from None


def encode_reply(id_: str | int | None, outcome: Result | HistoryError) -> bytes:
    if isinstance(outcome, HistoryError):
        failure = Failure(outcome.code, str(outcome)[:MAX_MESSAGE_CHARS])
        return msgspec.json.encode(Reply(id_, ok=False, error=failure))
    return msgspec.json.encode(Reply(id_, ok=True, result=outcome))
