import asyncio
import struct
import time

import pytest

from gateway.commands.digest import Digest
from gateway.commands.recent_replies import MAX_BYTES, MAX_REPLIES, RecentReplies
from gateway.journal import Entry, Journal

REQUEST = Digest(b"public", b"with secrets")


async def test_the_latest_reply_is_kept_whatever_its_size(tmp_path):
    replies, large = RecentReplies(Journal(tmp_path, 1 << 20, None), "gate"), bytes(MAX_BYTES + 1)
    replies.keep("small", REQUEST, b"{}")
    replies.keep("large", REQUEST, large)
    assert (replies.get("small"), replies.get("large").reply) == (None, large)


@pytest.fixture
async def journal(tmp_path):
    journal = Journal(tmp_path, 1 << 20, None)
    await journal.open(["gate"])
    running = asyncio.create_task(journal.run())
    yield journal
    journal.finish()
    await running
    await journal.close()


async def test_what_covers_a_secret_is_not_stored(journal):
    assert await RecentReplies(journal, "gate").keep("c1", REQUEST, b"{}")
    assert RecentReplies(journal, "gate").get("c1").request == Digest(b"public")
    assert not any(REQUEST.whole in value for value in journal.state("gate").values())


async def test_a_reply_that_an_earlier_release_stored_is_read(journal):
    """Also one that it wrote over ours, after a rollback."""
    await RecentReplies(journal, "gate").keep("c2", REQUEST, b"{}")
    old = struct.pack("<d", time.time() - 1) + b"old"
    await journal.submit(Entry("gate", state={"reply/c1": old, "reply/c2": old}))
    replies = RecentReplies(journal, "gate")
    assert [replies.get(id_)[1:] for id_ in ("c1", "c2")] == [(b"old", None)] * 2


async def test_a_request_leaves_the_journal_with_its_reply(journal):
    replies = RecentReplies(journal, "gate")
    await asyncio.gather(*(replies.keep(str(n), REQUEST, b"{}") for n in range(MAX_REPLIES + 9)))
    assert len(journal.state("gate")) == 2 * MAX_REPLIES


async def test_blocks_that_were_not_checked_are_forgotten_after_a_restart_too(journal):
    replies, blocks = RecentReplies(journal, "gate"), b'{"data":"81","block_size":1}'
    await replies.keep("checked", REQUEST, blocks, checked=True)
    await replies.keep("unchecked", REQUEST, blocks)
    await replies.keep("other", REQUEST, b"{}")
    replies = RecentReplies(journal, "gate")
    replies.forget_unchecked_blocks()
    assert [id_ for id_ in ("checked", "unchecked", "other") if not replies.get(id_)] == [
        "unchecked"
    ]
