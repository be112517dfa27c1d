from gateway.commands.recent_replies import MAX_BYTES, RecentReplies
from gateway.journal import Journal


async def test_the_latest_reply_is_kept_whatever_its_size(tmp_path):
    replies, large = RecentReplies(Journal(tmp_path, 1 << 20, None), "gate"), bytes(MAX_BYTES + 1)
    replies.keep("small", b"{}")
    replies.keep("large", large)
    assert (replies.get("small"), replies.get("large")) == (None, large)
