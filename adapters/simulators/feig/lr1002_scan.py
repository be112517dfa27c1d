"""What CFG11 and CFG13 make of an LR1002's scan output (5.10 and 5.12)."""

from adapters.simulators.feig import lr1002_cfg as cfg
from adapters.simulators.feig import records, scan
from adapters.simulators.feig.parameters import Parameters
from adapters.simulators.presence import Presence

_TAB = b"\t"
_INTERFACE_NUMBER = 0x07


def output_format(values: Parameters) -> scan.Format | None:
    if values[cfg.SCAN_INTERFACE] & _INTERFACE_NUMBER != cfg.RS232:
        return None
    header_length, end_length = divmod(values[cfg.USER_LENGTHS], 16)
    user_end = values.raw(cfg.USER_END)[: max(end_length, 1)]
    return scan.Format(
        as_text=values[cfg.FORMAT] == scan.ASCII,
        separator=scan.characters(
            values[cfg.SEPARATOR], user=values.raw(cfg.USER_SEPARATOR), tab=_TAB
        ),
        end=scan.characters(values[cfg.END], user=user_end, tab=_TAB),
        header=values.raw(cfg.USER_HEADER)[:header_length],
        address=values[cfg.ADDRESS] if values[cfg.PREFIX] else None,
    )


def fields(values: Parameters, presence: Presence, timer: bytes) -> list[bytes] | None:
    selected = values[cfg.TR_DATA1]
    found = [presence.tag.id] if selected & records.ID else []
    if selected & records.DATA:
        data = scan.data_field(
            presence.tag,
            values[cfg.FIRST_BLOCK],
            values[cfg.DATA_START],
            values[cfg.DATA_LENGTH],
            lsb_first=bool(selected & records.LSB_FIRST),
        )
        if data is None:
            return None
        found.append(data)
    if selected & records.TIMER:
        found.append(timer)
    if selected & records.ANTENNA:
        found += [bytes((presence.antenna,)), b""]  # 5.12 shows a separator behind the antenna.
    return found
