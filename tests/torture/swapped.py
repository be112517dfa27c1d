"""The gateway with one mistake put in, in memory only: FEIG's buffer is cleared, then committed."""

from adapters.feig import codes
from adapters.feig.buffered import BufferedAdapter
from gateway.cli import main


async def clear_and_commit(self, session, intake, received_at):
    await session.request(codes.CLEAR_BUFFER)
    await self.sink.store(intake.reports, checkpoint=intake.checkpoint, received_at=received_at)
    return 0


assert BufferedAdapter._commit_and_clear
BufferedAdapter._commit_and_clear = clear_and_commit
main()
