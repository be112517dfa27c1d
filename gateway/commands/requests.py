"""A command's request and reply as JSON. No error repeats a value, which may be a key."""

from typing import Any

import msgspec
from pydantic import ValidationError

from adapters.interface.commands.declaration import Arguments, Code, Command, CommandError, Result
from gateway.requests import MAX_ID_CHARS, MAX_MESSAGE_CHARS, request_id, without_bom
from gateway.settings.mistakes import suggest

MAX_REQUEST_BYTES = 32 << 10


class Failure(msgspec.Struct):
    code: Code
    """The cause, for programs."""
    message: str
    """The cause, for people."""


class Reply(msgspec.Struct, omit_defaults=True):
    id: str | int | None
    """The request's id, or null where it had none that could be read."""
    ok: bool
    """Whether the command succeeded."""
    result: Result | None = None
    """With success. Its fields depend on the command; bytes are upper-case hex."""
    error: Failure | None = None
    """With failure."""


def parse_request(payload: bytes) -> tuple[str, dict[str, Any]]:
    """The command's name, and its arguments as they came."""
    if len(payload) > MAX_REQUEST_BYTES:
        raise CommandError("too_large", f"a request may have {MAX_REQUEST_BYTES:,} bytes")
    try:
        fields = msgspec.json.decode(without_bom(payload), type=dict[str, Any])
    except (ValueError, RecursionError):
        raise CommandError("malformed", "a request is a JSON object, in UTF-8") from None
    if request_id(payload) is None:
        raise CommandError("malformed", f'"id" must be text of 1 to {MAX_ID_CHARS} characters')
    del fields["id"]
    if not isinstance(name := fields.pop("command", None), str):
        raise CommandError("malformed", '"command" must be the name of a command')
    return name, fields


def parse_arguments(command: Command, values: dict[str, Any]) -> Arguments:
    known = command.arguments.model_fields
    if unknown := next((name for name in values if name not in known), None):
        advice = suggest(unknown[:64], known) if known else f"{command.name} takes none"
        raise CommandError("bad_arguments", f"unknown argument {unknown[:64]!r}; {advice}")
    try:
        return command.arguments.model_validate(values)
    except ValidationError as error:
        mistakes = [
            ": ".join([*map(str, each["loc"][:1]), each["msg"].removeprefix("Value error, ")])
            for each in error.errors()
        ]
        raise CommandError("bad_arguments", "; ".join(mistakes)) from None


def encode_reply(id_: str | int | None, outcome: Result | CommandError) -> bytes:
    if isinstance(outcome, CommandError):
        failure = Failure(outcome.code, str(outcome)[:MAX_MESSAGE_CHARS])
        return msgspec.json.encode(Reply(id_, ok=False, error=failure))
    return msgspec.json.encode(Reply(id_, ok=True, result=outcome))


def with_id(reply: bytes, id_: str | int | None) -> bytes:
    """1 and "1" are one id, and each request gets it back as it wrote it."""
    try:
        fields = msgspec.json.decode(reply, type=dict[str, msgspec.Raw])
    except ValueError:
        return encode_reply(id_, CommandError("internal", "its first reply is damaged"))
    return msgspec.json.encode({**fields, "id": id_})
