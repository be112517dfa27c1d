"""What CFG6 and CFG7 make of a CPR's scan output (CPR 4.7 and 4.8)."""

from adapters.simulators.feig import cpr_cfg as cfg
from adapters.simulators.feig import scan
from adapters.simulators.feig.families import sent_id
from adapters.simulators.feig.parameters import Parameters
from adapters.simulators.tags import Tag

_TAB = b"\x07"
_MAX_DATA_BYTES = 127


def output_format(values: Parameters) -> scan.Format | None:
    if values[cfg.SCAN_TO_DATA_CLOCK]:
        return None
    return scan.Format(
        as_text=values[cfg.FORMAT] == scan.ASCII,
        separator=scan.characters(
            values[cfg.SEPARATOR], user=values.raw(cfg.USER_SEPARATOR), tab=_TAB
        ),
        end=scan.characters(values[cfg.END], user=values.raw(cfg.USER_END), tab=_TAB),
        address=values[cfg.ADDRESS] if values[cfg.PREFIX] else None,
    )


def fields(values: Parameters, tag: Tag) -> list[bytes] | None:
    lsb_first = bool(values[cfg.LSB_FIRST])
    found = []
    if values[cfg.SEND_ID]:
        uid = sent_id(tag)
        if values[cfg.BCD_ID]:
            found.append(bytes.fromhex(f"{int.from_bytes(uid[-4:]):010}"))
        else:
            found.append(uid[::-1] if lsb_first else uid)
    if values[cfg.SEND_DATA]:
        length = min(values[cfg.DATA_LENGTH], _MAX_DATA_BYTES)
        data = scan.data_field(
            tag, values[cfg.FIRST_BLOCK], values[cfg.DATA_START], length, lsb_first=lsb_first
        )
        if data is None:
            return None
        found.append(data)
    return found
