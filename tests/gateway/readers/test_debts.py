"""What an adapter must undo in its reader is kept in the journal."""


async def test_debts_outlast_a_restart_until_they_are_paid(fed):
    async with fed() as bench:
        await bench.feed.owe(b"relay")
    async with fed() as bench:
        assert bench.feed.debts == b"relay"
        await bench.feed.owe(b"")
    async with fed() as bench:
        assert bench.feed.debts == b""
