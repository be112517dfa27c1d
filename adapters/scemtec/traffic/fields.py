"""Names the fields of a frame, and says which are secret."""

import re
from collections.abc import Collection

from adapters.common.explaining import Fields, parameter_values
from adapters.scemtec.parameters.interface import INTERFACE
from adapters.scemtec.parameters.iso15693 import ISO15693
from adapters.scemtec.parameters.system import SYSTEM
from adapters.scemtec.protocol import codes, replies
from adapters.scemtec.protocol.frames import Frame, Kind
from adapters.scemtec.protocol.records import LAYOUTS
from adapters.scemtec.settings import ScemtecSettings
from adapters.scemtec.traffic.functions import FUNCTIONS, UNKNOWN

_WRAPPERS = re.compile(codes.WRAPPERS, re.IGNORECASE)
# What may stand in front of a command in 1021.
_LINE_NUMBER = re.compile(r"(?:[sS]|[mM]..)?")
_NUMBERS = {"tags", "block", "bytes", "most_bytes", "kelvin", "index"}
_NUMBERS |= {"forward_mW", "reflected_mW", "SWR_thousandths"}
_OPEN_BANKS = ("1", "2", "3")
_SETTINGS = {
    **dict.fromkeys(("1010", "1011"), ("system", SYSTEM)),
    **dict.fromkeys(("102A", "102B"), ("interface", INTERFACE)),
    **dict.fromkeys(("1C30", "1C31"), ("iso15693", ISO15693)),
}


def unwrapped(request: Frame) -> Frame:
    """The request that 102C or BBBB carries, whose number the reply has."""
    text = _WRAPPERS.sub("", request.function + request.data, count=1)
    return Frame(text[:4].upper(), text[4:])


def title(frame: Frame) -> str:
    return f"{frame.function} {FUNCTIONS.get(frame.function, UNKNOWN).name}"


def reply_is_secret(function: str, asked: str | None, settings: ScemtecSettings) -> bool:
    """`asked` has the request's parameters, if those are known."""
    layout = FUNCTIONS.get(function, UNKNOWN)
    if "bank" in layout.request and layout.reply == "words":
        return not asked or asked[1:2] not in _OPEN_BANKS
    if function in LAYOUTS and (family := LAYOUTS[function][0]).id_is_a_page and family.read:
        return family.name not in settings.tags if asked is None else asked != family.read[1]
    return "!" in layout.reply


def may_hold_secret(function: str, settings: ScemtecSettings) -> bool:
    """In its request or in its reply."""
    layout = FUNCTIONS.get(function, UNKNOWN)
    carries = re.search("!|command|words$", f"{layout.reply} {layout.request}")
    return bool(carries) or reply_is_secret(function, None, settings)


def describe(
    frame: Frame, asked: str | None, settings: ScemtecSettings, withheld: Collection[int] = ()
) -> Fields:
    fields = Fields(frame.data.encode("latin-1"), withheld, _text)
    if frame.error:
        fields.take("error", fields.remaining, lambda _: codes.describe(frame.data))
    elif frame.kind is Kind.REQUEST:
        _name_all(fields, FUNCTIONS.get(frame.function, UNKNOWN).request)
    elif not reply_is_secret(frame.function, asked, settings):
        _name_all(fields, FUNCTIONS[frame.function].reply)
    elif fields.remaining == 1:
        fields.rest("status")
    else:
        fields.secret("data")
    fields.rest("further data")
    if frame.function in _SETTINGS and not frame.error:
        _name_setting(fields, frame.function, (asked or "") + frame.data)
    return fields


def _name_all(fields: Fields, layout: str) -> None:
    bank = _OPEN_BANKS[0]
    for field in layout.split():
        name, _, width = field.partition(":")
        label, size = (
            name.lstrip("!").replace("_", " "),
            min(int(width or 1 << 30), fields.remaining),
        )
        if name == "command":
            _command(fields)
        elif name.startswith("!") or (name == "words" and bank not in _OPEN_BANKS):
            fields.secret(label)
        else:
            value = fields.take(label, size, _decimal if name in _NUMBERS else None)
            bank = value.decode("latin-1") if name == "bank" else bank


def _command(fields: Fields) -> None:
    """A whole request within another, or within the command buffer."""
    text = fields.data[fields.at :].decode("latin-1")
    if line := _LINE_NUMBER.match(text):
        fields.take("mode and line", line.end())
    inner = unwrapped(Frame("", fields.data[fields.at :].decode("latin-1")))
    fields.take("command", fields.remaining - len(inner.data), lambda _: title(inner))
    layout = FUNCTIONS.get(inner.function, UNKNOWN).request
    _name_all(fields, UNKNOWN.request if layout == "command" else layout)


def _name_setting(fields: Fields, function: str, key_and_value: str) -> None:
    (group, table), key, value = _SETTINGS[function], key_and_value[:2], key_and_value[2:]
    block = f"{group} {key.upper()}"
    if len(value) == 4 and (number := replies.number(value)) is not None:
        fields.found += parameter_values(table, block, number.to_bytes(2))
    elif not value:
        fields.found += [("setting", each.name) for each in table if block in each.blocks]


def _text(raw: bytes) -> str:
    return ascii(raw.decode("latin-1"))[1:-1]


def _decimal(raw: bytes) -> str | None:
    number = replies.number(raw.decode("latin-1"))
    return None if number is None else str(number)
