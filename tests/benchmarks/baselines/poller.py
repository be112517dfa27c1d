"""The least that polling can cost in asyncio: poller.py READER_PORT…, all on loopback.

It asks each reader for its buffer every 50 ms, and does not look at the reply.
"""

import asyncio
import sys
import time

READ = bytes.fromhex("020009FF2200FF7969")
POLL_S = 0.05


async def poll(port):
    replies, requests = await asyncio.open_connection("127.0.0.1", port)
    while True:
        requests.write(READ)
        await replies.read(4096)
        await asyncio.sleep(POLL_S - time.monotonic() % POLL_S)


async def main(ports):
    await asyncio.gather(*map(poll, ports))


asyncio.run(main(map(int, sys.argv[1:])))
