"""What an adapter must undo in its reader is kept in the journal."""


async def test_debts_outlast_a_restart_until_they_are_paid(running):
    async with running() as bench:
        await bench.sink.owe(b"relay")
    async with running() as bench:
        assert bench.sink.debts == b"relay"
        await bench.sink.owe(b"")
    async with running() as bench:
        assert bench.sink.debts == b""
