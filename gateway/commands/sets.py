"""Which sets, such as a book with its disc, lack a part."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TypeAlias

from adapters.interface.commands.declaration import Result
from gateway.decode.library import Library

_ByOwner: TypeAlias = dict[str, list[Library]]


def incomplete_sets(items: Iterable[Library]) -> list[Result]:
    """`owner` is added where the items of two libraries have the same id."""
    by_id: dict[str, _ByOwner] = defaultdict(lambda: defaultdict(list))
    for item in items:
        if item.item_id and not item.is_patron:
            by_id[item.item_id][item.owner or item.alternative_owner or ""].append(item)
    sets = []
    for item_id, by_owner in sorted(by_id.items()):
        if len(by_owner) == 2 and "" in by_owner:  # A disc's small tag may have no room for it.
            ownerless = by_owner.pop("")
            next(iter(by_owner.values())).extend(ownerless)
        for owner, parts in sorted(by_owner.items()):
            if missing := _missing(parts):
                named = {"owner": owner} if owner and len(by_owner) > 1 else {}
                sets.append({"item_id": item_id, **named, "missing_parts": missing})
    return sets


def _missing(items: list[Library]) -> list[int]:
    """Part 0 stands for a whole set, or one with untagged parts. A count of 0 is an unknown one."""
    here = {item.part or 0 for item in items}
    if 0 in here:
        return []
    count = max(item.parts or 0 for item in items) or max(here)
    # A part beyond the count is a wrongly written tag, which shows nothing to be missing.
    return [] if min(here) > count else sorted(set(range(1, count + 1)) - here)
