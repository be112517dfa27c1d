"""Host mode: each round asks for every family at every antenna, and reports who has entered."""

import time

from adapters.common.host_mode import HostModeAdapter, Round
from adapters.interface.errors import RefusedError
from adapters.interface.reports import Antenna, Read, Undecodable
from adapters.scemtec.modes import details
from adapters.scemtec.modes.tag_data import TagData
from adapters.scemtec.operations.console import Console
from adapters.scemtec.operations.inventory import INCOMPLETE, Search
from adapters.scemtec.operations.queries import Queries
from adapters.scemtec.operations.streak import streaks_of
from adapters.scemtec.protocol import codes, debris
from adapters.scemtec.protocol.families import FAMILIES, Family
from adapters.scemtec.protocol.frames import Frame
from adapters.scemtec.session import Session
from adapters.scemtec.settings import ScemtecSettings

# Under a lasting warning one round in this many counts, or no tag could ever leave and return.
MAX_INCOMPLETE_ROUNDS = 10

FIELD_OFF = "rf_off has switched its field off; it reads nothing until rf_on"
NO_EAS = "`eas` has no effect, since the reader has no EAS function for the families in `tags`"
STANDS_ALONE = (
    "it runs AutoExec or SmartRead, whose reads are not taken and upset the inventories; "
    'switch that off with the maker\'s tool, or set mode = "scan"'
)


class HostAdapter(HostModeAdapter[ScemtecSettings]):
    _stands_alone_until = 0.0

    async def run(self) -> None:
        settings = self.settings
        async with self.links.line(settings) as line:
            self._session = session = Session(line, settings.timeout_s, self.sink)
            self._queries = queries = Queries(session, self.sink, settings)
            await self._introduce()
            # Not before, when a reply to the last connection's request may still have come.
            session.overhear, session.on_debris = self._overhear, self._see_debris
            self._timeouts = session.timeouts
            self._search = Search(queries, realtime=settings.realtime)
            self._data = TagData(self._search, session, settings, self.sink)
            self.field = self._data.field
            self._undecodable: list[Undecodable] = []
            async with Console(queries, settings, self.sink).attending() as self._console:
                await self.poll()

    async def before_round(self) -> bool:
        await self._introduce()
        if self._console.state.field_off:
            return False
        await self._console.restore_field()
        return True

    async def look(self, found: Round) -> None:
        eas = finished = False
        self._search.warned = False
        self._failure: str | None = None
        try:
            for antenna in self.settings.antennas or [0]:
                await self._select(antenna)
                for family in filter(self._search.possible, self._families):
                    await self._find(family, antenna, found)
                    eas |= self.settings.eas and await self._search.eas(family)
            finished = True
        finally:
            found.reads = _merged(found.reads)
            found.complete &= finished
            if finished or self._failure:
                self._judge(found)
        if self._session.timeouts > self._timeouts:
            # Nobody has looked for tags during the wait, or what was found is lost.
            self._timeouts = self._session.timeouts
            self.sink.missed("not_listening")
        self._check_families()
        self._data.end_round(found.reads)
        self._session.health.alarm("eas", eas)
        told, self._undecodable = self._undecodable, found.undecodable
        found.undecodable = [each for each in found.undecodable if each not in told]

    async def after_round(self) -> None:
        off, alone = self._console.state.field_off, time.monotonic() < self._stands_alone_until
        self.sink.problem("rf_off", FIELD_OFF if off else None, unready=True)
        self.sink.problem("stands_alone", STANDS_ALONE if alone else None, unready=True)
        if off and codes.INPUTS in self._session.unsupported:
            await self._session.fence()
        await self._queries.check_health()

    async def rest(self) -> None:
        await self._console.rest(self.settings.poll_ms / 1000)
        await self._console.attend()

    async def _introduce(self) -> None:
        if await self._queries.introduce(iso=True):
            named = [FAMILIES[name] for name in dict.fromkeys(self.settings.tags)]
            self._families = named or await self._queries.families()

    def _overhear(self, found: Frame | bytes) -> None:
        if isinstance(found, bytes) or found.function in self._session.awaited:
            return
        if codes.is_tag_function(found.function):
            self._stands_alone_until = time.monotonic() + self._queries.recheck_s

    def _see_debris(self, piece: bytes) -> None:
        if debris.has_line(piece):
            self._stands_alone_until = time.monotonic() + self._queries.recheck_s

    def _judge(self, found: Round) -> None:
        streaks = streaks_of(self.sink, "rounds")
        self.sink.problem("inventory", streaks["inventory"].note(self._failure), unready=True)
        warnings = streaks["incomplete"]
        self.sink.problem("incomplete", warnings.note(INCOMPLETE if self._search.warned else None))
        if warnings.times and not self._failure:
            found.complete |= warnings.times % MAX_INCOMPLETE_ROUNDS == 0

    def _check_families(self) -> None:
        possible = list(filter(self._search.possible, self._families))
        lacking = ", ".join(each.name for each in self._families if each not in possible)
        text = f"the reader cannot look for {lacking}; name the families that it has in `tags`"
        if not possible:
            raise RefusedError(text)
        self.sink.problem("tags", text if lacking and self.settings.tags else None, unready=True)
        no_eas = self.settings.eas and not any(map(self._search.has_eas, possible))
        self.sink.problem("eas", NO_EAS if no_eas else None)
        details.tell_polled(self.sink, self.settings, possible)

    async def _select(self, antenna: int) -> None:
        if not antenna:
            return
        choice = await self._queries.antenna_choice(antenna)
        if error := (await self._queries.insist(codes.SET_ANTENNA, choice)).error:
            raise RefusedError(
                f"cannot switch to antenna {antenna}: {codes.describe(error)}; check `antennas`"
            )

    async def _find(self, family: Family, antenna: int, found: Round) -> None:
        search, before = self._search, len(found.reads)
        alone = len(self._families) == 1 and len(self.settings.antennas) <= 1
        done = {read.tag_id for read in found.reads if read.data}
        try:
            await search.find_somehow(family, found, alone=alone)
        finally:
            for read in found.reads[before:]:
                read.antennas = (Antenna(antenna),) if antenna else ()
            if search.failure and not self._failure:
                where = f" at antenna {antenna}" if antenna else ""
                self._failure = f"its {family.name} inventory{where} fails: {search.failure}"
        await self._data.fill([read for read in found.reads[before:] if read.tag_id not in done])


def _merged(reads: list[Read]) -> list[Read]:
    """One read for each tag, with every antenna that saw it."""
    tags: dict[bytes | None, Read] = {}
    for read in reads:
        first = tags.setdefault(read.tag_id, read)
        first.antennas = tuple(dict.fromkeys(first.antennas + read.antennas))
        first.data = first.data or read.data
    return list(tags.values())
