"""The gateway with one mistake put in, in memory only: FEIG's buffer is cleared, then committed."""

from adapters.feig.modes.buffered import BufferedAdapter
from gateway.cli import main


async def clear_and_commit(self, decoded, received_at):
    outcome = await self._clear(decoded)
    await self._commit(decoded, received_at)
    return outcome


assert BufferedAdapter._commit_and_clear
BufferedAdapter._commit_and_clear = clear_and_commit
main()
