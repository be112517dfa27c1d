"""The command line's end of the control socket."""

import os
import socket
import time
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, TypeVar

import msgspec

from adapters.interface.errors import reason
from gateway.control.wire import SOCKET_NAME, ControlError, Greeting, Reply, Request, address
from gateway.journal.folder import Folder

T = TypeVar("T")

GREETING_S = 10
# A gateway holds its folder a moment before it listens, and after.
START_S = 2
START_STEP_S = 0.05
# Longer than the slowest request: all of a reader's parameters, twice, over a slow line.
REPLY_S = 600
MAX_REPLY_BYTES = 64 << 20

_UNFINISHED = "what was asked may or may not have been done"


@dataclass(frozen=True)
class Client:
    """A gateway that runs. Its methods raise ControlError."""

    folder: Path
    version: str
    config: Path

    @classmethod
    def find(cls, folder: Path) -> "Client | None":
        """None if no gateway uses this state folder."""
        until = time.monotonic() + START_S
        while not (greeting := _greeting(folder)):
            if not Folder(folder).claimed():
                return None
            if time.monotonic() >= until:
                raise ControlError(
                    f"a gateway runs on {folder}, and does not listen on {SOCKET_NAME}. Wait if it "
                    "is just starting or stopping; otherwise see its log, and restart it"
                )
            time.sleep(START_STEP_S)
        return cls(folder, greeting.version, Path(os.fsdecode(greeting.config)))

    def runs_on(self, config: Path) -> bool:
        return os.path.realpath(config) == os.path.realpath(self.config)

    def ask(self, request: Request, result: type[T]) -> T:
        with self._replies(request) as replies:
            return _decode(_next(replies), result)

    def follow(self, request: Request, result: type[T]) -> Generator[T, None, None]:
        """The results of a stream. Closing this ends it in the service too."""
        with self._replies(request) as replies:
            while (reply := _next(replies)).more:
                yield _decode(reply, result)

    @contextmanager
    def _replies(self, request: Request) -> Iterator[BinaryIO]:
        try:
            connection = _connect(self.folder)
        except OSError as error:
            raise _unreachable(self.folder, error) from None
        with closing(connection), connection.makefile("rb") as replies:
            _next(replies, "nothing was done")
            connection.settimeout(REPLY_S)
            with suppress(OSError):  # The reply says why.
                connection.sendall(msgspec.json.encode(request) + b"\n")
            yield replies


def _greeting(folder: Path) -> Greeting | None:
    try:
        with _connect(folder) as connection, connection.makefile("rb") as replies:
            return _decode(_next(replies, "try again"), Greeting)
    except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
        return None
    except OSError as error:
        raise _unreachable(folder, error) from None


def _connect(folder: Path) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.settimeout(GREETING_S)
        with address(folder) as name:
            connection.connect(name)
    except OSError:
        connection.close()
        raise
    return connection


def _unreachable(folder: Path, error: OSError) -> ControlError:
    advice = "; use sudo" if isinstance(error, PermissionError) else ""
    return ControlError(f"cannot reach {folder / SOCKET_NAME}: {reason(error)}{advice}")


def _next(replies: BinaryIO, consequence: str = _UNFINISHED) -> Reply:
    try:
        reply = msgspec.json.decode(replies.readline(MAX_REPLY_BYTES), type=Reply)
    except TimeoutError:
        raise ControlError(f"the gateway runs, and does not answer; {consequence}") from None
    except (OSError, ValueError):
        raise ControlError(f"the gateway has hung up, or stopped; {consequence}") from None
    if reply.error is not None:
        raise ControlError(reply.error, reply.code)
    return reply


def _decode(reply: Reply, result: type[T]) -> T:
    try:
        return msgspec.json.decode(reply.result, type=result)
    except ValueError:
        raise ControlError("the gateway is of another release; restart it") from None
