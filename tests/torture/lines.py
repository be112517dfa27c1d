"""Links that can be cut, stalled, corrupted or delayed in the middle of a frame."""

import asyncio
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from random import Random

from tests.support.ports import HOST, free_port

# How long a blow waits for bytes to strike.
PATIENCE_S = 1.5
# Shorter pieces are requests and empty replies. A blow on the way up waits for more.
RECORDS_BYTES = 20
DRIPS = 8


@dataclass
class _Blow:
    kind: str
    duration_s: float
    random: Random
    upward: bool  # With the reads, not against them.
    over: threading.Event = field(default_factory=threading.Event)


class TcpLine:
    """A proxy at `port`. Reads come from the server, or else from the client that `dials`."""

    def __init__(self, server_port, *, dials=False):
        self.port = free_port()
        self.held_up_until = 0.0
        self.hold_ups = []  # From when to when.
        self._server_port = server_port
        self._dials = dials
        self._blows = []
        self._connections = set()

    def strike(self, kind, duration_s, random):
        """Returns when it is over, and says whether any bytes came by."""
        blow = _Blow(kind, duration_s, random, upward=random.random() < 0.7)
        self._blows.append(blow)
        if not blow.over.wait(PATIENCE_S):
            with suppress(ValueError):
                self._blows.remove(blow)
                return False
        return blow.over.wait()

    async def start(self):
        self._server = await asyncio.start_server(self._join, HOST, self.port)

    async def stop(self):
        self._server.close()
        for connection in self._connections:
            connection.cancel()
        await asyncio.gather(*self._connections, return_exceptions=True)

    async def _join(self, from_client, to_client):
        self._connections.add(asyncio.current_task())
        ends, ways = [to_client], []
        with suppress(OSError, asyncio.CancelledError):
            from_server, to_server = await asyncio.open_connection(HOST, self._server_port)
            ends.append(to_server)
            ways.append(asyncio.create_task(self._carry(from_client, to_server, self._dials)))
            ways.append(asyncio.create_task(self._carry(from_server, to_client, not self._dials)))
            await asyncio.wait(ways, return_when=asyncio.FIRST_COMPLETED)
        for way in ways:
            way.cancel()
        for end in ends:
            end.close()
        self._connections.discard(asyncio.current_task())

    async def _carry(self, origin, destination, upward):
        with suppress(OSError):
            while data := await origin.read(65_536):
                if blow := self._due(data, upward):
                    try:
                        await self._mangle(data, destination, blow)
                    finally:
                        blow.over.set()
                else:
                    destination.write(data)
                await destination.drain()

    def _due(self, data, upward):
        for blow in self._blows[:]:
            if blow.upward == upward and len(data) > (RECORDS_BYTES if upward else 1):
                with suppress(ValueError):
                    self._blows.remove(blow)
                    return blow
        return None

    async def _mangle(self, data, destination, blow):
        at = blow.random.randrange(1, len(data))
        destination.write(data[:at])
        rest = data[at:]
        if blow.kind == "cut":
            raise ConnectionResetError
        if blow.kind == "corrupt":
            destination.write(bytes([rest[0] ^ 1 << blow.random.randrange(8)]) + rest[1:])
            return
        self.held_up_until = time.monotonic() + blow.duration_s
        self.hold_ups.append((time.monotonic(), self.held_up_until))
        drips = DRIPS if blow.kind == "delay" else 1
        for drip in range(drips):
            await asyncio.sleep(blow.duration_s / drips)
            if destination.is_closing():
                raise ConnectionResetError
            destination.write(rest[len(rest) * drip // drips : len(rest) * (drip + 1) // drips])


class SerialLine:
    """A pseudo-terminal. Its plug is pulled, or the simulator spoils what it sends."""

    hold_ups = ()

    def __init__(self, wire, background):
        self._wire = wire
        self._background = background

    def strike(self, kind, duration_s, random):
        (reader,) = self._wire.readers
        if kind == "cut":
            self._background.run(self._wire.stop())
            time.sleep(duration_s / 4)
            self._background.run(self._wire.start())
        elif kind == "stall":
            reader.faults.delay_next(random.choice([0x22, 0x32]), duration_s)
            time.sleep(duration_s)
        else:
            reader.faults.corrupt = reader.faults.noise = 0.5
            time.sleep(duration_s / 4)
            reader.faults.corrupt = reader.faults.noise = 0
        return True
