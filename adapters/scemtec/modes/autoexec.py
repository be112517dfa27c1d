"""AutoExec's replies as reports, and the problem of a function that keeps failing."""

from collections.abc import Sequence
from dataclasses import replace

from adapters.interface.errors import DecodeError
from adapters.interface.reports import Report, Undecodable
from adapters.scemtec.operations.console import Console
from adapters.scemtec.operations.inventory import INCOMPLETE, OVERFLOW, refusal
from adapters.scemtec.operations.queries import MAX_AUTOEXEC_LINES
from adapters.scemtec.operations.streak import streaks_of
from adapters.scemtec.protocol import codes, records
from adapters.scemtec.protocol.families import FAMILIES
from adapters.scemtec.protocol.frames import Frame
from adapters.scemtec.protocol.records import LAYOUTS, Layout

EAS_FUNCTIONS = frozenset(family.eas for family in FAMILIES.values())


class AutoExec:
    def __init__(self, console: Console) -> None:
        self._queries = console.queries
        self._settings = console.settings
        self._sink = console.sink
        self._failing = streaks_of(console.sink, "functions")
        self._eas: dict[str, bool] = {}
        # By function: the hash of a last reply that made no sense.
        self._undecodable: dict[str, int] = {}

    def take(self, frame: Frame) -> Sequence[Report]:
        told = self._undecodable.pop(frame.function, None)
        if frame.error and frame.function in LAYOUTS:
            self._note(frame.function, None if _finds_no_tag(frame) else refusal(frame))
        if frame.error or not frame.data or not codes.is_tag_function(frame.function):
            return []
        if frame.function in EAS_FUNCTIONS:
            self._eas[frame.function] = frame.data.endswith("y")
            self._queries.session.health.alarm("eas", any(self._eas.values()))
            return []
        try:
            return self._decode(frame)
        except DecodeError as error:
            if frame.function in LAYOUTS and not self._is_any_page(frame):
                self._note(frame.function, f"{error}; check the command buffer")
            # AutoExec repeats itself many times a second.
            self._undecodable[frame.function] = hash(frame)
            return [] if hash(frame) == told else [Undecodable(frame.encode(), str(error))]

    def _is_any_page(self, frame: Frame) -> bool:
        family, _ = LAYOUTS[frame.function]
        return family.id_is_a_page and family.name not in self._settings.tags

    def _decode(self, frame: Frame) -> Sequence[Report]:
        if frame.function not in LAYOUTS:
            raise DecodeError(f"function {frame.function} is not one that reads a tag's id")
        if self._is_any_page(frame):
            name = LAYOUTS[frame.function][0].name
            raise DecodeError(f'this may be any page; if it is the id, put "{name}" in tags')
        tags = records.decode(frame, self._queries.iso)
        if tags.turned is not None and tags.turned != self._queries.iso.turned:
            # The setting has changed, or the reader cannot be asked for it.
            self._queries.iso = replace(self._queries.iso, turned=tags.turned)
            tags = records.decode(frame, self._queries.iso)
        # Of a realtime inventory, only the last part has the flags.
        if not records.more_follow(frame):
            warning = None if tags.complete else INCOMPLETE
            self._note(frame.function, OVERFLOW if tags.overflowed else warning)
        return tags.reads

    def _note(self, function: str, failure: str | None) -> None:
        """A function that many other replies have passed by is no longer in the command buffer."""
        failing = self._failing
        if not failure and not failing:
            return
        failing[function].note(failure)
        for key, each in list(failing.items()):
            each.passed_by += 1
            if not each.times or each.passed_by > MAX_AUTOEXEC_LINES:
                del failing[key]
        lasting = [each.lasting for each in failing.values()]
        cause = next((each for each in lasting if each not in (None, INCOMPLETE)), None)
        self._sink.problem("inventory", cause and f"its AutoExec fails: {cause}", unready=True)
        self._sink.problem("incomplete", INCOMPLETE if INCOMPLETE in lasting else None)


def _finds_no_tag(frame: Frame) -> bool:
    """An empty inventory has no first id to get."""
    out_of_range = frame.error == codes.BAD_VALUE and LAYOUTS[frame.function][1] is Layout.RANGE
    return out_of_range or frame.error == codes.NO_TAG
