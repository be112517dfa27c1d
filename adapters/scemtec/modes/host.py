"""Host mode: each round asks for every family at every antenna, and reports who has entered."""

from adapters.common.field import Field
from adapters.common.host_mode import HostModeAdapter, Round
from adapters.interface.errors import RefusedError
from adapters.interface.reports import Antenna, Read, Undecodable
from adapters.scemtec.operations.console import Console
from adapters.scemtec.operations.inventory import Search
from adapters.scemtec.operations.queries import Queries
from adapters.scemtec.protocol import codes
from adapters.scemtec.protocol.families import FAMILIES, ISO15693, Family
from adapters.scemtec.session import Session
from adapters.scemtec.settings import ScemtecSettings

FIELD_OFF = "rf_off has switched its field off; it reads nothing until rf_on"


class HostAdapter(HostModeAdapter[ScemtecSettings]):
    async def run(self) -> None:
        settings = self.settings
        async with self.links.line(settings) as line:
            session = Session(line, settings.timeout_s, self.sink)
            self._queries = queries = Queries(session, self.sink, settings.health_interval_s)
            await queries.introduce(iso=True)
            named = [FAMILIES[name] for name in dict.fromkeys(settings.tags)]
            self._families = named or await queries.families()
            self._search = Search(queries, realtime=settings.realtime)
            self.field = Field(self.sink, settings.forget_after_s)
            self._undecodable: list[Undecodable] = []
            async with Console(queries, settings, self.sink).attending() as self._console:
                await self.poll()

    async def before_round(self) -> bool:
        await self._queries.introduce(iso=True)
        if self._console.state.field_off:
            return False
        await self._console.restore_field()
        return True

    async def look(self, found: Round) -> None:
        eas = finished = False
        try:
            families = self._possible_families()
            for antenna in self.settings.antennas or [0]:
                await self._select(antenna)
                for family in families:
                    await self._find(family, antenna, found)
                    eas |= self.settings.eas and await self._search.eas(family)
            finished = True
        finally:
            found.reads = _merged(found.reads)
            found.complete &= finished
        self._queries.session.health.alarm("eas", eas)
        self.sink.problem("inventory", found.problem)
        told, self._undecodable = self._undecodable, found.undecodable
        found.undecodable = [each for each in found.undecodable if each not in told]

    async def after_round(self) -> None:
        self.sink.problem("rf_off", FIELD_OFF if self._console.state.field_off else None)
        await self._queries.check_health()

    async def rest(self) -> None:
        await self._console.rest(self.settings.poll_ms / 1000)
        await self._console.attend()

    def _possible_families(self) -> list[Family]:
        possible = list(filter(self._search.possible, self._families))
        lacking = ", ".join(each.name for each in self._families if each not in possible)
        text = f"the reader cannot look for {lacking}; name the families that it has in `tags`"
        if not possible:
            raise RefusedError(text)
        self.sink.problem("tags", text if lacking and self.settings.tags else None)
        return possible

    async def _select(self, antenna: int) -> None:
        if not antenna:
            return
        choice = await self._queries.antenna_choice(antenna)
        if error := (await self._queries.insist(codes.SET_ANTENNA, choice)).error:
            raise RefusedError(
                f"cannot switch to antenna {antenna}: {codes.describe(error)}; check `antennas`"
            )

    async def _find(self, family: Family, antenna: int, found: Round) -> None:
        settings, before = self.settings, len(found.reads)
        alone = len(self._families) == 1 and len(settings.antennas) <= 1
        try:
            await self._search.find(family, found, alone=alone)
        finally:
            for read in found.reads[before:]:
                read.antennas = (Antenna(antenna),) if antenna else ()
        if family is not ISO15693 or not settings.read_blocks:
            return
        done = {read.tag_id for read in found.reads if read.data}
        for read in found.reads[before:]:
            if read.tag_id and read.tag_id not in done and self.field.data_due(read.tag_id):
                read.data = await self._search.blocks(
                    read.tag_id, settings.first_block, settings.read_blocks
                )


def _merged(reads: list[Read]) -> list[Read]:
    """One read for each tag, with every antenna that saw it."""
    tags: dict[bytes | None, Read] = {}
    for read in reads:
        first = tags.setdefault(read.tag_id, read)
        first.antennas = tuple(dict.fromkeys(first.antennas + read.antennas))
        first.data = first.data or read.data
    return list(tags.values())
