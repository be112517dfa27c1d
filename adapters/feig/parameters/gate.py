"""What `setup` writes for a security gate, and for a door."""

from adapters.common.security import POLLED_GATE, idle_filter
from adapters.feig.settings import FeigSettings
from adapters.interface.parameters.declaration import Values
from adapters.interface.parameters.kinds import Value
from adapters.interface.settings import afi_matches

RELAY_MS = 2000
# A visitor who is sent back and tries again must set the gate off again.
GATE_VALID_TIME_MS = 1000
DOOR_VALID_TIME_MS = 100
MULTIPLEXER_OUTPUTS = 8

_OTHER_CPR_DRIVERS = ("icode1", "iso14443a", "iso14443b", "icode_epc", "jewel")


def lr1002_gate(settings: FeigSettings, present: Values) -> Values:
    # The filter does not hold for other kinds of tag, and each would sound the relay.
    wanted = _filter(settings) | {"iso15693.enabled": True, "iso18000_3m3.enabled": False}
    for name in ("iso15693.afi2", "iso15693.afi3", "iso15693.afi4"):
        afi, disarmed = int(str(present.get(name, "00")), 16), int(settings.afi_disarmed, 16)
        if afi and (afi_matches(afi, disarmed) or not settings.afi_filter_confirmed):
            wanted[name] = "00"
    wanted["relay.on_read_ms"] = present.get("relay.on_read_ms") or RELAY_MS
    if settings.mode != "host":
        # From the factory the relay waits for an EAS bit (5.10).
        wanted |= {"eas.alarm_on": "eas-or-id", "filter.identify_by": "id"}
        wanted |= _at_most(present, "filter.valid_time_ms", GATE_VALID_TIME_MS)
    if settings.mode in ("buffered", "notification") and not present.get("records.rssi"):
        wanted["records.antenna"] = True
    return wanted


def lr1002_door(settings: FeigSettings, present: Values) -> Values:
    if settings.mode == "host":
        return {}
    wanted: dict[str, Value] = {"multiplexer.enabled": True, "filter.identify_by": "id"}
    wanted |= _at_most(present, "filter.valid_time_ms", DOOR_VALID_TIME_MS)
    door = (*settings.outside, *settings.inside)
    # With two inputs, output 1 goes with 8, 2 with 7, and so on (5.14).
    dual = present.get("multiplexer.inputs") == 2
    needed = max(min(each, MULTIPLEXER_OUTPUTS + 1 - each) if dual else each for each in door)
    in_use = present.get("multiplexer.outputs") if present.get("multiplexer.enabled") else 0
    return wanted if _exceeds(in_use, needed - 1) else wanted | {"multiplexer.outputs": needed}


def cpr_gate(settings: FeigSettings) -> Values:
    wanted = _filter(settings) | {"drivers.iso15693": True, "signals.buzzer_on_tag": True}
    return wanted | {f"drivers.{name}": False for name in _OTHER_CPR_DRIVERS}


def advice(settings: FeigSettings, present: Values) -> list[str]:
    """What `setup` cannot do for a gate or a door, or leaves as a gate had it."""
    cpr = settings.family == "cpr"
    polled = settings.mode == "host" or (cpr and settings.mode != "scan")
    notes = [POLLED_GATE] if settings.security_gate and polled else []
    if present.get("iso15693.afi_filter") and not settings.security_gate:
        notes.append(idle_filter("iso15693.afi_filter=false"))
    if settings.outside and (polled or cpr):
        notes.append("in this mode the reader tells no antenna, so it gives no `passage`")
    return notes


def _filter(settings: FeigSettings) -> dict[str, Value]:
    return {"iso15693.afi_filter": True, "iso15693.afi": settings.afi_armed}


def _at_most(present: Values, name: str, most: int) -> Values:
    return {name: most} if _exceeds(present.get(name), most) else {}


def _exceeds(value: Value | None, limit: float) -> bool:
    return isinstance(value, int) and value > limit
