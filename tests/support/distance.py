"""A long line to a loopback server: every byte takes the same time, however many are on their way.

It runs as a process of its own, so that a busy test does not lengthen it.
"""

import asyncio
import sys

from tests.support.gateway import CHECKOUT
from tests.support.ports import HOST, free_port, is_listening
from tests.support.process import Process


class Distance(Process):
    def __init__(self, server_port, round_trip_s):
        super().__init__("the long line")
        self.port = free_port()
        self.url = f"mqtt://{HOST}:{self.port}"
        self._arguments = [str(self.port), str(server_port), str(round_trip_s / 2)]

    def start(self):
        self.spawn([sys.executable, "-m", __name__, *self._arguments], cwd=CHECKOUT)
        self.wait_until(lambda: is_listening(self.port), "the long line to listen")
        return self


async def _serve(port, server_port, delay_s):
    loop = asyncio.get_running_loop()

    async def carry(origin, destination):
        try:
            while data := await origin.read(1 << 20):
                loop.call_later(delay_s, destination.write, data)
        finally:
            loop.call_later(delay_s, destination.close)

    async def join(from_client, to_client):
        from_server, to_server = await asyncio.open_connection(HOST, server_port)
        ways = carry(from_client, to_server), carry(from_server, to_client)
        await asyncio.gather(*ways, return_exceptions=True)

    async with await asyncio.start_server(join, HOST, port) as server:
        await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(_serve(int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])))
