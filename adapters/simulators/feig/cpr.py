"""An ID CPR.02 desk reader. Section numbers are those of the CPR family's manual."""

import struct
import time
from collections import Counter, deque
from functools import partial

from adapters.simulators.faults import Faults
from adapters.simulators.feig import cpr_cfg as cfg
from adapters.simulators.feig import frames, inventory, iso14443, mifare, outputs, scan, transparent
from adapters.simulators.feig.addressing import UID_LF, Arguments
from adapters.simulators.feig.base import Command, answer_by_mode
from adapters.simulators.feig.field import MAX_TAGS
from adapters.simulators.feig.frames import Reply, Request, Status
from adapters.simulators.feig.parameters import Parameters
from adapters.simulators.feig.reader import TagReader, dispatch
from adapters.simulators.feig.tag_commands import CARD_INFO, ModelLimits, TagCommand
from adapters.simulators.link import Sounding
from adapters.simulators.presence import Presence
from adapters.simulators.tags import Tag

# Notification is no setting of the reader: the host asks for it with each inventory.
MODES = ("host", "notification", "scan")
INPUTS = (1, 2, 3)

# The inventory's MODE
_NOTIFY = 0x40
_PRESENCE_CHECK = 0x20

_OPT_INFO_OFFSET = 2
_CASCADE_LEVELS = {4: 0, 7: 1, 10: 2}
_MAX_INPUT_MESSAGES = 1000


class Cpr(TagReader):
    """Without options, every parameter but the mode is as delivered."""

    advanced_frames = False
    checked_fields = cfg.CHECKED
    read_only_blocks = (0,)
    eeprom_writes_reach_ram = False
    passes_tag_crc = False
    protocols = ("iso15693", "iso14443a", "iso14443b", "jewel")
    limits = ModelLimits(
        select_flags=UID_LF | CARD_INFO,
        block_flags=0,
        max_read_bytes=128,
        max_write_bytes=128,
        max_locks=lambda size: 128 // size,
        max_statuses=lambda size: 128 // size,
    )
    valid_time = cfg.LOCK_TIME_100MS
    drivers = cfg.DRIVERS
    afi_filter = cfg.AFI_FILTER
    afis = (cfg.AFI,)
    rx_buffer_bytes = tx_buffer_bytes = 256
    page_size = 4
    device_id = 0x0C02_0001
    software_type = 81

    def __init__(
        self,
        mode: str = "host",
        *,
        address: int = 0,
        only_new_tags: bool = True,
        lock_time_s: float = 1.0,
        input_messages: bool = False,
        antennas: int = 1,
        max_tags: int = MAX_TAGS,
        faults: Faults | None = None,
    ) -> None:
        if mode not in MODES:
            raise ValueError(f"unknown mode {mode!r}; the modes are {', '.join(MODES)}")
        super().__init__(Parameters(cfg.FACTORY), cfg.ADDRESS, faults)
        for field, value in {
            cfg.SCAN: mode == "scan",
            cfg.ADDRESS: address,
            cfg.ONLY_NEW_TAGS: only_new_tags,
            cfg.LOCK_TIME_100MS: round(lock_time_s * 10),
            cfg.MESSAGE_ON_ACTIVE: input_messages,
            cfg.MESSAGE_ON_INACTIVE: input_messages,
        }.items():
            self.parameters[field] = value
        self.max_tags = max_tags  # More than these in one round give status 0x93.
        self.unheard = 0  # Requests that came while an inventory with NTFC ran.
        self.antennas = antennas
        self.antenna_value = 0x0200  # What [0x75] measures.
        self.mifare = mifare.MifareCommands(self.field)
        self._choose_antenna(1)
        self._inputs = self._changed_inputs = 0
        self._input_messages: deque[Reply] = deque(maxlen=_MAX_INPUT_MESSAGES)
        self._waiting_until: float | None = None
        self._waiting_mode = 0
        self.tag_commands[0xC0] = partial(iso14443.halt, self.field)
        card_commands: dict[int, TagCommand] = {
            0x2B: partial(iso14443.transponder_info, self.field),
            0x30: self.mifare.change_value,
            0xB0: self.mifare.authenticate,
            0xBE: partial(iso14443.exchange, self.field),
        }
        self.commands |= {
            0x65: Command(lambda _: Reply(data=self._version())),
            0x66: Command(self._reader_info, 1),
            0x6A: Command(self._switch_rf, 1),
            0x71: Command(lambda data: self._set_outputs(outputs.of_cpr(data)), 8),
            0x74: Command(lambda _: self._get_input()),
            0x75: Command(lambda _: Reply(data=self.antenna_value.to_bytes(2))),
            0x82: Command(self._save_configuration, 1),
            0xA2: Command(self.mifare.store_key, 2 + mifare.KEY_BYTES),
            0xB2: self._on_air(partial(dispatch, card_commands)),
            0xBD: self._on_air(partial(transparent.iso14443a, self.field)),
        }

    @property
    def mode(self) -> str:
        return "scan" if self.parameters[cfg.SCAN] else "host"

    @property
    def baud(self) -> int:
        return cfg.BAUD_RATES[self.parameters[cfg.BAUD]]

    @property
    def quiet_s(self) -> float:
        return self.parameters[cfg.QUIET_MS] / 1000

    @property
    def waiting(self) -> bool:
        """Whether an inventory with NTFC is running."""
        return self._waiting_until is not None

    @property
    def input_active(self) -> bool:
        """Of IN1."""
        return bool(self._inputs & 1)

    @input_active.setter
    def input_active(self, active: bool) -> None:
        self.set_input(1, active)

    def set_input(self, number: int, active: bool) -> None:
        if number not in INPUTS:
            raise ValueError(f"a CPR has no input {number}")
        bit = 1 << number - 1
        with self.lock:
            if bool(self._inputs & bit) == active:
                return
            self._inputs ^= bit
            self._changed_inputs |= bit
            if self.parameters[cfg.MESSAGE_ON_ACTIVE if active else cfg.MESSAGE_ON_INACTIVE]:
                self._input_messages.append(self._get_input())

    def handle(self, request: Request) -> Reply | None:
        with self.lock:
            if self.waiting:  # Nothing interrupts it (7.1.1).
                self.unheard += self.hears(request)
                return None
            return super().handle(request)

    @property
    def _busy(self) -> bool:
        return self.waiting or super()._busy

    def _step(self) -> None:
        while self._input_messages:
            self._send_reply(0x74, self._input_messages.popleft())
        if self.mode == "scan":
            presences = self.field.start_round(quiet_too=True)
            for presence in presences:
                presence.reported = True
            self._scan(presences)
        if self._waiting_until is not None and (reply := self._notification(self._waiting_until)):
            self._send_reply(0xB0, reply)

    def _signal(self, tag: Tag) -> None:
        for output, bits in cfg.TAG_DETECT_BITS.items():
            if self.parameters[cfg.TAG_DETECT] & bits:
                self.soundings.append(Sounding(output, tag.hex, None))

    def _send_reply(self, command: int, reply: Reply) -> None:
        self._send_unasked(frames.encode(self.address, command, reply, advanced=False), command)

    def _scan_format(self) -> scan.Format | None:
        return cfg.scan_format(self.parameters)

    def _scan_fields(self, presence: Presence) -> list[bytes] | None:
        return cfg.scan_fields(self.parameters, presence.tag)

    def _inventory(self, arguments: Arguments) -> Reply | None:
        mode = arguments.number()
        wait_s = arguments.number() / 10 if mode & _NOTIFY else 0
        arguments.end()
        if mode & inventory.MORE:
            return Reply(Status.PARAMETER_RANGE) if mode & _NOTIFY else self._next_page()
        can_check = self.parameters[cfg.ONLY_NEW_TAGS] and self.parameters[cfg.ANTICOLLISION]
        if mode & _PRESENCE_CHECK and not can_check:
            return Reply(Status.PARAMETER_RANGE)
        self._waiting_mode = mode
        return self._notification(time.monotonic() + wait_s)

    def _notification(self, deadline: float) -> Reply | None:
        """None while there is neither a tag nor the end of NTFC_TIME to tell of."""
        if not self.parameters[cfg.ONLY_NEW_TAGS]:
            self.field.reset()
        presences = self.field.start_round(quiet_too=bool(self._waiting_mode & _PRESENCE_CHECK))
        self._waiting_until = None if presences or time.monotonic() >= deadline else deadline
        return None if self.waiting else self._first_page(presences)

    def _first_page(self, presences: list[Presence]) -> Reply:
        self.inventory.forget()
        if len(presences) > self.max_tags:
            return Reply(Status.OVERFLOW)
        if presences and not self.parameters[cfg.ANTICOLLISION]:
            if max(Counter(each.tag.protocol for each in presences).values()) > 1:
                return Reply(Status.RF_ERROR)
            presences = presences[:1]
            self.field.select(presences[0])
        self._start_inventory(presences, self._data_set)
        return self._next_page()

    def _data_set(self, presence: Presence) -> bytes:
        data_set = bytearray(inventory.plain_data_set(presence))
        if presence.tag.protocol == "iso14443a" and self.parameters[cfg.OPTIONAL_INFO]:
            data_set[_OPT_INFO_OFFSET] = _CASCADE_LEVELS[len(presence.tag.id)]
        return bytes(data_set)

    def _version(self) -> bytes:
        """An internal antenna, and drivers for ISO 15693, ISO 14443A and B, and Jewel (6.4)."""
        return struct.pack(">HBBBH", 0x0106, 0, 0xC0, self.software_type, 0x0138)

    def _reader_info(self, data: bytes) -> Reply:
        answers = {
            0x00: self._version() + struct.pack(">HH", self.rx_buffer_bytes, self.tx_buffer_bytes),
            0x04: b"\x01\x01" + bytes(9),  # It has T=CL.
            0x80: struct.pack(">I12x", self.device_id),
        }
        return answer_by_mode(answers, data[0])

    def _switch_rf(self, data: bytes) -> Reply:
        if data[0] > self.antennas:
            return Reply(Status.PARAMETER_RANGE)
        self.reading = self.rf_on = bool(data[0])
        if self.rf_on:
            self._choose_antenna(data[0])
        else:
            self.field.reset()
        return Reply()

    def _choose_antenna(self, number: int) -> None:
        if self.antennas > 1 and number != self.field.antenna:
            self.field.antenna = number
            self.field.reset()

    def _get_input(self) -> Reply:
        state, self._changed_inputs = self._changed_inputs << 4 | self._inputs, 0
        return Reply(data=bytes((state,)))

    def _reset(self, *, interface: bool) -> None:
        super()._reset(interface=interface)
        self._choose_antenna(1)
        self._waiting_until = None
        self._changed_inputs = 0
        self._input_messages.clear()
