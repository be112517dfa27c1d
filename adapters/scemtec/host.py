"""Host mode: each round asks for every family at every antenna, and reports who has entered."""

from adapters.errors import RefusedError
from adapters.field import Field
from adapters.interface import Adapter
from adapters.reports import Antenna, Read, Undecodable
from adapters.scemtec import codes
from adapters.scemtec.commands.console import Console
from adapters.scemtec.families import FAMILIES, ISO15693, Family
from adapters.scemtec.inventory import Findings, Search
from adapters.scemtec.queries import Queries
from adapters.scemtec.session import Session
from adapters.scemtec.settings import ScemtecSettings

FIELD_OFF = "rf_off has switched its field off; it reads nothing until rf_on"


class HostAdapter(Adapter[ScemtecSettings]):
    async def run(self) -> None:
        settings = self.settings
        async with self.links.line(settings) as line:
            session = Session(line, settings.timeout_s, self.sink)
            queries = Queries(session, self.sink, settings.health_interval_s)
            await queries.introduce(iso=True)
            families = [FAMILIES[name] for name in dict.fromkeys(settings.tags)]
            families = families or await queries.families()
            rounds = _Rounds(self, queries, Search(queries, realtime=settings.realtime), families)
            async with Console(queries, settings, self.sink).attending() as console:
                while True:
                    await queries.introduce(iso=True)
                    # An inventory would switch the field on again.
                    if not console.state.field_off:
                        await console.restore_field()
                        await rounds.run_one()
                    self.sink.problem("rf_off", FIELD_OFF if console.state.field_off else None)
                    await queries.check_health()
                    self.sink.online()
                    await console.rest(settings.poll_ms / 1000)
                    await console.attend()


class _Rounds:
    def __init__(
        self, adapter: HostAdapter, queries: Queries, search: Search, families: list[Family]
    ) -> None:
        self._settings, self._sink = adapter.settings, adapter.sink
        self._queries = queries
        self._search = search
        self._families = families
        self._field = Field(self._sink, self._settings.forget_after_s)
        self._undecodable: list[Undecodable] = []

    async def run_one(self) -> None:
        found, eas, finished = Findings(), False, False
        try:
            families = self._possible_families()
            for antenna in self._settings.antennas or [0]:
                await self._select(antenna)
                for family in families:
                    await self._find(family, antenna, found)
                    eas |= self._settings.eas and await self._search.eas(family)
            finished = True
        finally:
            # A tag that was seen before the link failed, or the gateway stopped, may not be again.
            await self._field.report(_merged(found.reads), complete=finished and found.complete)
        self._queries.session.health.alarm("eas", eas)
        self._sink.problem("inventory", found.problem)
        # A resting tag that makes no sense is told once, like any other.
        if news := [each for each in found.undecodable if each not in self._undecodable]:
            await self._sink.deliver(news)
        self._undecodable = found.undecodable

    def _possible_families(self) -> list[Family]:
        possible = list(filter(self._search.possible, self._families))
        lacking = ", ".join(each.name for each in self._families if each not in possible)
        text = f"the reader cannot look for {lacking}; name the families that it has in `tags`"
        if not possible:
            raise RefusedError(text)
        self._sink.problem("tags", text if lacking and self._settings.tags else None)
        return possible

    async def _select(self, antenna: int) -> None:
        if not antenna:
            return
        choice = await self._queries.antenna_choice(antenna)
        if error := (await self._queries.insist(codes.SET_ANTENNA, choice)).error:
            raise RefusedError(
                f"cannot switch to antenna {antenna}: {codes.describe(error)}; check `antennas`"
            )

    async def _find(self, family: Family, antenna: int, found: Findings) -> None:
        settings, before = self._settings, len(found.reads)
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
            if read.tag_id and read.tag_id not in done and not self._field.knows(read.tag_id):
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
