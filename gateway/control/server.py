"""The service's end of the control socket. It is for the service's own user and root alone."""

import asyncio
import inspect
import operator
import os
import socket
import struct
from collections.abc import AsyncGenerator, Awaitable, Callable, Mapping
from contextlib import aclosing, suppress
from functools import reduce
from pathlib import Path
from typing import Any, TypeAlias

import msgspec
import structlog

from adapters.common.tasks import race, stop
from adapters.interface.errors import reason
from adapters.links.threads import in_thread
from gateway import __version__
from gateway.control.wire import (
    MAX_REQUEST_BYTES,
    SOCKET_NAME,
    ControlError,
    Greeting,
    Reply,
    Request,
    address,
)
from gateway.logs import Trouble

log = structlog.get_logger()

MAX_CLIENTS = 16
# For a client to send its request, and to take each reply.
PATIENCE_S = 10
RETRY_S = 1
_CREDENTIALS = struct.Struct("iII")

# A coroutine runs to its end even if its client leaves, so that no write is cut short. A generator
# gives a stream of results, and is closed when its client leaves. Both raise ControlError.
Handler: TypeAlias = Callable[[Any], Awaitable[object] | AsyncGenerator[object, None]]


class Server:
    def __init__(
        self, folder: Path, config: Path, handlers: Mapping[type[Request], Handler]
    ) -> None:
        self._folder = folder
        self._greeting = Greeting(__version__, os.fsencode(config.absolute()))
        self._handlers = handlers
        self._requests = msgspec.json.Decoder(reduce(operator.or_, handlers))
        self._clients: set[asyncio.Task[None]] = set()

    async def run(self, trouble: Trouble, tried: asyncio.Event) -> None:
        """Until cancelled. Call this only while holding the state folder's lock."""
        listening = await self._listen(trouble, tried)
        # From Python 3.13 on, start_unix_server looks the address up, whose descriptor is gone.
        server = await asyncio.start_server(self._accept, sock=listening, limit=MAX_REQUEST_BYTES)
        tried.set()
        try:
            await asyncio.Future()
        finally:
            server.close()
            with suppress(OSError):
                (self._folder / SOCKET_NAME).unlink()
            await stop(*self._clients)

    async def _listen(self, trouble: Trouble, tried: asyncio.Event) -> socket.socket:
        while True:
            try:
                listening = await in_thread(self._bind, socket.socket.close)
            except OSError as error:
                trouble.report(
                    f"cannot listen on {self._folder / SOCKET_NAME}: {reason(error)}; "
                    "the command line cannot reach this gateway"
                )
                tried.set()
                await asyncio.sleep(RETRY_S)
            else:
                trouble.report(None)
                return listening

    def _bind(self) -> socket.socket:
        """The folder is ours, so whatever has the socket's name is left from a crash or a copy."""
        (self._folder / SOCKET_NAME).unlink(missing_ok=True)
        listening = socket.socket(socket.AF_UNIX)
        try:
            os.fchmod(listening.fileno(), 0o600)  # The file is made with this mode.
            with address(self._folder) as name:
                listening.bind(name)
        except OSError:
            listening.close()
            raise
        return listening

    def _accept(self, incoming: asyncio.StreamReader, outgoing: asyncio.StreamWriter) -> None:
        if refusal := self._refusal(outgoing.get_extra_info("socket")):
            outgoing.write(_line(Reply(error=refusal)))
            outgoing.close()
            return
        task = asyncio.create_task(self._serve(incoming, outgoing))
        self._clients.add(task)
        task.add_done_callback(self._clients.discard)

    def _refusal(self, peer: socket.socket) -> str | None:
        credentials = peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
        _, user, _ = _CREDENTIALS.unpack(credentials)
        if user not in (0, os.geteuid()):
            return "the gateway takes requests from its own user and root only; use sudo"
        if len(self._clients) >= MAX_CLIENTS:
            return f"the gateway is serving {MAX_CLIENTS} commands already; try again later"
        return None

    async def _serve(self, incoming: asyncio.StreamReader, outgoing: asyncio.StreamWriter) -> None:
        outgoing.transport.set_write_buffer_limits(0)  # So that nothing is unsent at the end.
        try:
            with suppress(_ClientGoneError):
                await _send(outgoing, _result(self._greeting))
                await _send(outgoing, await self._answer(incoming, outgoing))
        finally:
            outgoing.transport.abort()

    async def _answer(
        self, incoming: asyncio.StreamReader, outgoing: asyncio.StreamWriter
    ) -> Reply:
        try:
            request = await self._receive(incoming)
            work = self._handlers[type(request)](request)
            if inspect.isawaitable(work):
                return _result(await work)
            await race(_stream(work, outgoing), _end_of(incoming))
        except _ClientGoneError:
            raise
        except ControlError as error:
            return Reply(error=str(error).encode(errors="replace").decode(), code=error.code)
        except Exception as error:
            text = f"a request from the command line has failed with {type(error).__name__}"
            log.exception(text)
            return Reply(error=f"{text}; please report this with `rfid-gateway support`")
        return Reply()

    async def _receive(self, incoming: asyncio.StreamReader) -> Request:
        try:
            async with asyncio.timeout(PATIENCE_S):
                request: Request = self._requests.decode(await incoming.readuntil())
        except (asyncio.IncompleteReadError, ConnectionError):
            raise _ClientGoneError from None
        except TimeoutError:
            raise ControlError(f"no request came within {PATIENCE_S} s") from None
        except asyncio.LimitOverrunError:
            raise ControlError(f"a request may have {MAX_REQUEST_BYTES:,} bytes") from None
        except (ValueError, RecursionError):
            raise ControlError(
                "the gateway does not understand this request; after an upgrade, restart it"
            ) from None
        return request


class _ClientGoneError(Exception):
    pass


def _result(result: object, *, more: bool = False) -> Reply:
    return Reply(msgspec.Raw(msgspec.json.encode(result)), more=more)


def _line(reply: Reply) -> bytes:
    return msgspec.json.encode(reply) + b"\n"


async def _send(outgoing: asyncio.StreamWriter, reply: Reply) -> None:
    try:
        outgoing.write(_line(reply))
        async with asyncio.timeout(PATIENCE_S):
            await outgoing.drain()
    except OSError:
        raise _ClientGoneError from None


async def _stream(results: AsyncGenerator[object, None], outgoing: asyncio.StreamWriter) -> None:
    async with aclosing(results):
        async for result in results:
            await _send(outgoing, _result(result, more=True))


async def _end_of(incoming: asyncio.StreamReader) -> None:
    """A client says no more after its request."""
    with suppress(OSError):
        await incoming.read(1)
    raise _ClientGoneError
