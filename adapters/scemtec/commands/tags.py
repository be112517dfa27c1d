"""The tag commands that are for more than one family."""

from types import ModuleType

from adapters.common.host_mode import Round
from adapters.common.security import filter_field
from adapters.interface.commands import catalogue
from adapters.interface.commands.declaration import Arguments, CommandError, Result
from adapters.interface.reports import is_iso15693_uid
from adapters.scemtec.commands import epc, iso14443a, iso15693, tag_access
from adapters.scemtec.operations.console import Console
from adapters.scemtec.operations.inventory import Search
from adapters.scemtec.protocol import codes
from adapters.scemtec.protocol.families import FAMILIES, ISO15693, Family


async def inventory(console: Console, _: Arguments) -> Result:
    queries = console.queries
    queries.iso = await queries.iso_format()
    families = [FAMILIES[name] for name in console.settings.tags] or await queries.families()
    findings: list[Round] = []
    for antenna in tag_access.antennas(console):
        await tag_access.switch_to(console, antenna)
        findings += [found for family in families if (found := await _search(console, family))]
    if not findings:
        raise CommandError("unsupported", "the reader has no inventory function free for `tags`")
    tags = {
        (read.tag_id.hex().upper(), read.protocol): None
        for found in findings
        for read in found.reads
        if read.tag_id
    }
    if not tags and (problem := next((each.problem for each in findings if each.problem), None)):
        raise CommandError("refused", problem)
    listed = [{"id": tag_id, "protocol": protocol} for tag_id, protocol in tags]
    result: Result = {"tags": listed}
    if ISO15693 in families:
        result |= filter_field([await queries.number(*codes.ISO_AFI) or 0])
    return result | ({} if all(each.complete for each in findings) else {"partial": True})


async def _search(console: Console, family: Family) -> Round | None:
    """None if the reader lacks, or AutoExec uses, every function for this family."""
    barred, functions = console.session.unsupported, family.inventory
    if functions and {functions.get, functions.get_range} <= barred:
        barred.add(functions.create)
    while True:
        realtime = functions is not None and {functions.create, functions.create_and_get} <= barred
        search, found = Search(console.queries, realtime=realtime), Round()
        if not search.possible(family):
            return None
        known = len(barred)
        await search.find(family, found, alone=False)
        if found.reads or len(barred) == known:
            return found


async def eas_alarm(console: Console, _: Arguments) -> Result:
    """Whether a tag with its EAS flag set answers. Which one, an ICODE SLI does not tell."""
    for antenna in tag_access.antennas(console):
        await tag_access.switch_to(console, antenna)
        if (await console.call("6CAB", "n")).endswith("y"):
            return {"alarm": True}
    return {"alarm": False}


async def read_blocks(console: Console, arguments: catalogue.Reading) -> Result:
    result: Result = await _family(arguments).read_blocks(console, arguments)
    return result


async def write_blocks(console: Console, arguments: catalogue.Writing) -> Result:
    result: Result = await _family(arguments).write_blocks(console, arguments)
    return result


def _family(arguments: catalogue.Reading | catalogue.Writing) -> ModuleType:
    if arguments.bank:
        return epc
    if len(arguments.tag) in iso14443a.UID_BYTES:
        return iso14443a
    if not is_iso15693_uid(arguments.tag):
        raise CommandError(
            "bad_arguments", "this is no ISO 15693 or ISO 14443A id; for an EPC tag, name a bank"
        )
    if arguments.password is not None:
        raise CommandError("bad_arguments", "an ISO 15693 tag takes no password here")
    return iso15693
