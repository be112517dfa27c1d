from gateway.commands.memory import MAX_BYTES, Memory
from gateway.journal import Journal


async def test_the_latest_reply_is_kept_whatever_its_size(tmp_path):
    memory, large = Memory(Journal(tmp_path, 1 << 20, None), "gate"), bytes(MAX_BYTES + 1)
    memory.keep("small", b"{}")
    memory.keep("large", large)
    assert (memory.recall("small"), memory.recall("large")) == (None, large)
