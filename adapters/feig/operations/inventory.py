"""Finds every tag in the field, whatever the reader's settings.

A reader silences each tag that it has listed, so a resting tag would seem to leave, and one whose
reply was lost on the line would never be told again. So each round wakes all tags first: by an RF
reset ([0x69]), or on a CPR by its presence check, which leaves random ids as they are.
"""

from dataclasses import dataclass, field

from adapters.feig.operations.queries import Queries
from adapters.feig.operations.remedies import with_params
from adapters.feig.protocol import codes, status, tag_commands
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.tag_commands import Tag
from adapters.interface.errors import NoReplyError, RefusedError
from adapters.interface.reports import Undecodable

# Enough for the 665 tags of an LR1002 (8.1.1), however few a reply holds.
MAX_REPLIES = 700
MAX_UNANSWERED = 5
# The longest wait for a tag. A waiting reader hears nothing, so inputs and commands wait too.
NOTIFY_WAIT_S = 0.5

# CFG5 of a CPR: only new tags are listed (ONT); anticollision (ACOLL).
_ONLY_NEW = 0x01
_ANTICOLLISION = 0x04
# With these the inventory ran, and may have passed tags over. A reader may authenticate or select
# a tag in its course (5.5; CPR 7.1.1.6), so any tag can make it fail.
_DISTURBED = status.OF_TAG - {status.NO_TAG} | {status.RF_ERROR, status.SYNC_ERROR, status.OVERFLOW}
_RAN = status.DONE | _DISTURBED | {status.NO_TAG, status.NO_DATA}
# How older firmware may refuse a MODE bit that it does not know.
_NO_SUCH_OPTION = frozenset({status.OUT_OF_RANGE, status.WRONG_LENGTH, status.UNKNOWN_COMMAND})

_UNANSWERED = "the reader does not answer inventories; check the cable, or raise `timeout_s`"
_TOO_MANY = "the field holds more tags than the reader can list; take some away"
_MAYBE_OFF = (
    f"{status.describe(status.RF_WARNING)}, and lists no tag, so its field may be off; "
    "check the antenna and its cable"
)


@dataclass
class Listing:
    """What one look at the field has found so far."""

    tags: dict[bytes, Tag] = field(default_factory=dict)
    undecodable: list[Undecodable] = field(default_factory=list)
    # Whether a tag that is not listed was not there.
    complete: bool = False
    # If not, the cause and its remedy.
    trouble: str | None = None
    # Whether a reply was lost, and with it perhaps a tag that was passing.
    unanswered: bool = False
    # Whether the reader warned of its RF stage.
    warned: bool = False


class Inventory:
    def __init__(self, queries: Queries) -> None:
        self.can_notify = True
        self._queries = queries
        self._session = queries.session
        self._dialect = queries.settings.dialect
        self._mode = 0
        self._always_reset = True
        self._reset_due = True
        self._unanswered = 0
        self._prepared = False

    def wake_tags_first(self) -> None:
        """Have the next round begin with an RF reset, because a tag may have been silenced."""
        self._reset_due = True

    async def _prepare(self) -> None:
        self._prepared = True
        if (
            self._queries.kind == "cpr"
            and self._queries.is_cpr
            and (cfg5 := await self._queries.block(5))
        ):
            if not cfg5[11] & _ONLY_NEW:  # The reader resets by itself.
                self._always_reset = False
            elif cfg5[11] & _ANTICOLLISION:
                self._always_reset, self._mode = False, tag_commands.PRESENCE_CHECK

    async def take(self, found: Listing, *, wait: bool = False) -> None:
        """Fill `found`, which keeps its tags if the reader fails midway.

        With `wait`, for a field known to be empty, the reader answers once a tag comes.
        """
        if not self._prepared:
            await self._prepare()
        found.complete, found.trouble, asleep = False, None, None
        if wait:
            reply = await self._ask(tag_commands.notifying_inventory(NOTIFY_WAIT_S), NOTIFY_WAIT_S)
        else:
            asleep = await self._wake_tags()
            reply = await self._ask(tag_commands.inventory(self._mode))
        if reply and reply.status in _NO_SUCH_OPTION and (wait or self._mode):
            self._do_without(notify=wait)
            return
        found.trouble = await self._collect(reply, found) or asleep
        found.complete = found.trouble is None
        self._reset_due = found.unanswered = found.trouble == _UNANSWERED
        self._unanswered = self._unanswered + 1 if found.unanswered and not found.tags else 0
        if self._unanswered >= MAX_UNANSWERED:
            raise NoReplyError(_UNANSWERED)

    def _do_without(self, *, notify: bool) -> None:
        if notify:
            self.can_notify = False
        else:
            self._always_reset, self._mode = True, 0

    async def _wake_tags(self) -> str | None:
        """Returns the trouble, if resting tags may still be silent. New ones answer anyway."""
        if not (self._always_reset or self._reset_due):
            return None
        reply = await self._session.request(codes.RF_RESET)
        if reply and reply.status in status.DONE | {status.NO_TAG}:
            return None
        why = status.describe(reply.status) if reply else "no reply"
        return f"the RF reset that wakes resting tags fails: {why}; check the cable, or restart it"

    async def _collect(self, reply: Frame | None, found: Listing) -> str | None:
        """Follow a reply to its end. Returns the trouble, if tags may have been passed over."""
        # How many tags were known at the last request for more, and at the last new inventory.
        paged = known = 0
        damaged = len(found.undecodable)
        for _ in range(MAX_REPLIES):
            if reply is None:
                return _UNANSWERED
            self._note(reply, found)
            warned = reply.status == status.RF_WARNING
            if reply.status == status.MORE_DATA:
                reply = await self._ask(tag_commands.inventory(tag_commands.MORE))
            elif warned and len(found.tags) > paged:
                # The warning takes the place of any other status (5.4), so more may be waiting.
                paged = len(found.tags)
                reply = await self._ask(tag_commands.inventory(tag_commands.MORE))
                if reply and reply.status not in _RAN:
                    break
            elif (warned or reply.status in _DISTURBED) and len(found.tags) > known:
                # Those listed are silent now, so another inventory reaches the rest, unless the
                # reader's persistence reset has woken them meanwhile (5.15).
                known = len(found.tags)
                reply = await self._ask(tag_commands.inventory())
            elif trouble := self._trouble(reply.status, found):
                return trouble
            else:
                break
        else:
            return _TOO_MANY
        if len(found.undecodable) > damaged:
            return f"a reply makes no sense ({found.undecodable[-1].reason}); take that tag away"
        return None

    def _trouble(self, last_status: int, found: Listing) -> str | None:
        if last_status == status.RF_WARNING:
            return None if found.tags or self._queries.reads_despite_warning else _MAYBE_OFF
        if last_status not in _DISTURBED:
            return None
        if last_status == status.OVERFLOW:
            return _TOO_MANY
        remedy = "look for a tag that disturbs them, or for noise"
        if last_status == status.RF_ERROR:
            remedy += (
                "; for many tags raise `timeout_s`, and raise rf.response_time_ms and turn "
                f"rf.anticollision on {with_params(self._queries.settings)}"
            )
        return f"inventories break off, since {status.describe(last_status)}; {remedy}"

    def _note(self, reply: Frame, found: Listing) -> None:
        if reply.status in (status.NOT_AVAILABLE, status.UNKNOWN_COMMAND):
            raise RefusedError(self._queries.wrong_mode())
        if reply.status not in _RAN:
            raise RefusedError(f"cannot take an inventory: {status.describe(reply.status)}")
        found.warned |= reply.status == status.RF_WARNING
        if reply.status in status.TAG_ERRORS:
            return
        page = tag_commands.page(reply.data, self._dialect)
        found.tags.update((tag.id, tag) for tag in page.tags)
        if page.damage:
            found.undecodable.append(Undecodable(reply.encode(), page.damage))

    async def _ask(self, request: bytes, busy_s: float = 0) -> Frame | None:
        return await self._session.request(codes.TAG_COMMAND, request, busy_s=busy_s)
