"""Asks for the tags of one family, in the best way that the reader knows."""

from adapters.common.host_mode import Round
from adapters.interface.errors import DecodeError
from adapters.interface.reports import Undecodable
from adapters.scemtec.operations.queries import Queries
from adapters.scemtec.protocol import codes, records
from adapters.scemtec.protocol.families import Family, Inventory
from adapters.scemtec.protocol.frames import Frame
from adapters.scemtec.protocol.records import Tags

# The create mode that starts a new inventory, and resets the field so that resting tags answer.
SINGLE = "s"
BLOCK_ATTEMPTS = 2
OVERFLOW = "more tags are in the field than the reader can list, so some go unread; take some away"
INCOMPLETE = (
    "its inventories keep warning that they may have missed tags; "
    "look for interference, and check `iso15693.inventory_timeout_ms`"
)
UNANSWERED = "no reply comes in time; raise `timeout_s`, or check the cable"
_REMEDIES = {codes.BAD_SWR: "tune the antenna and check its cable", codes.OVERHEATED: "cool it"}
# The function that reads one block, and what stands between block number and UID; the best first.
_BLOCK_READS = (("4C20", "na"), ("4C10", "a"))


def refusal(reply: Frame) -> str:
    remedy = _REMEDIES.get(reply.data, "check `tags`, or reset the reader")
    return f"the reader refuses {reply.function}: {codes.describe(reply.data)}; {remedy}"


class Search:
    def __init__(self, queries: Queries, *, realtime: bool) -> None:
        self._queries = queries
        self._session = queries.session
        self._realtime = realtime
        # Why the last `find` has missed tags, and whether the reader has warned that one may have.
        self.failure: str | None = None
        self.warned = False

    def possible(self, family: Family) -> bool:
        """False once the reader has refused every way to ask for this family."""
        if family.inventory:
            ways = {family.inventory.create, family.inventory.create_and_get}
            return bool(ways - self._session.unsupported or self._realtime_way(family.inventory))
        return family.read is not None and family.read[0] not in self._session.unsupported

    async def find_somehow(self, family: Family, found: Round, *, alone: bool) -> None:
        """Like `find`, but a function that the reader lacks gives way to the next at once."""
        unsupported, before = self._session.unsupported, len(found.reads)
        while self.possible(family):
            known = len(unsupported)
            await self.find(family, found, alone=alone)
            if len(found.reads) > before or len(unsupported) == known:
                return
        self.failure = None

    async def find(self, family: Family, found: Round, *, alone: bool) -> None:
        """`alone` says that the reader's inventory can be of no other family or antenna."""
        self.failure = None
        if family.read:
            self._take(await self._session.request(*family.read), found)
        elif functions := family.inventory:
            if realtime := self._realtime_way(functions):
                await self._in_realtime(realtime, found)
            elif functions.create not in self._session.unsupported:
                await self._create_then_get(functions, found, alone=alone)
            else:
                self._take(await self._session.request(functions.create_and_get, SINGLE), found)

    async def blocks(self, uid: bytes, first: int, count: int) -> bytes | None:
        """ISO 15693 memory: all that is asked for, or None."""
        data = b""
        for number in range(first, first + count):
            if (block := await self._block(uid, number)) is None:
                return None
            data += block
        return data

    def has_eas(self, family: Family) -> bool:
        return family.eas is not None and family.eas not in self._session.unsupported

    async def eas(self, family: Family) -> bool:
        if not (family.eas and self.has_eas(family)):
            return False
        return (await self._queries.insist(family.eas, "n")).data.endswith("y")

    def _realtime_way(self, functions: Inventory) -> str | None:
        usable = self._realtime and functions.realtime not in self._session.unsupported
        return functions.realtime if usable else None

    async def _in_realtime(self, function: str, found: Round) -> None:
        parts: list[Frame] = []
        try:
            if not await self._session.request_parts(function, SINGLE, parts):
                self._take(None, found)
        finally:
            for part in parts:
                self._take(part, found)

    async def _create_then_get(self, functions: Inventory, found: Round, *, alone: bool) -> None:
        reply = await self._session.request(functions.create, SINGLE)
        size = self._take(reply, found).size
        # If only the reply was lost, the inventory holds tags that may have left by the next one.
        if not size and not (reply is None and alone):
            return
        if functions.get not in self._session.unsupported:
            reply = await self._queries.insist(functions.get)
            if not reply.error:
                self._take(reply, found)
                return
        # One at a time is the only form of this function that readers of every age know.
        for index in range(size):
            reply = await self._queries.insist(functions.get_range, f"{index:04X}")
            if not self._take(reply, found).reads:
                return

    def _take(self, reply: Frame | None, found: Round) -> Tags:
        tags = Tags([], complete=reply is not None and reply.error == codes.NO_TAG)
        if reply is None:
            self.failure = UNANSWERED
        elif not reply.error:
            try:
                tags = records.decode(reply, self._queries.iso)
            except DecodeError as error:
                found.undecodable.append(Undecodable(reply.encode(), str(error)))
                self.failure = f"{error}; check `tags`"
            else:
                self.warned |= not (tags.complete or tags.overflowed)
        elif reply.error != codes.NO_TAG:
            self.failure = found.problem = refusal(reply)
        if tags.overflowed:
            self.failure = found.problem = OVERFLOW
        found.reads += tags.reads
        found.complete &= tags.complete
        return tags

    async def _block(self, uid: bytes, number: int) -> bytes | None:
        for function, modes in _BLOCK_READS:
            for _ in range(BLOCK_ATTEMPTS):
                if function in self._session.unsupported:
                    break
                parameters = f"{number:02X}{modes}{self._queries.iso.address(uid)}"
                reply = await self._session.request(function, parameters)
                if reply and (block := self._queries.iso.block(reply.data)):
                    return block
            else:
                return None
        return None
