"""Holds a plug-in to the types of the interface.

A malformed report would otherwise fail only in the commit, and end the whole process.
"""

from typing import Any

from pydantic import ConfigDict, ValidationError, validate_call

from adapters.interface.adapter import Sink
from adapters.interface.errors import ReaderError

MAX_TEXT_CHARS = 10_000
# With a limit on text, pydantic also refuses what UTF-8 cannot encode.
_STRICT = ConfigDict(
    strict=True, revalidate_instances="always", allow_inf_nan=False, str_max_length=MAX_TEXT_CHARS
)


class CheckedSink:
    """Has every member of `Sink`."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink

    def __getattr__(self, name: str) -> Any:
        if not callable(member := getattr(self._sink, name)):
            return member
        validated = validate_call(config=_STRICT)(member)

        def call(*arguments: object, **keywords: object) -> object:
            try:
                return validated(*arguments, **keywords)
            except ValidationError as error:
                # A report fails as each kind that it is not, and most deeply as its own.
                deepest = max(error.errors(), key=lambda each: len(each["loc"]))
                where = ".".join(map(str, deepest["loc"]))
                raise ReaderError(
                    f"the plug-in has misused sink.{name}: argument {where}: {deepest['msg']}"
                ) from None

        setattr(self, name, call)
        return call
