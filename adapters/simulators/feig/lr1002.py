"""The ID ISC.LR1002, in each of its four modes."""

import asyncio
import struct
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from ipaddress import IPv4Address
from typing import Self

from adapters.simulators.faults import Faults
from adapters.simulators.feig import inventory, records, scan
from adapters.simulators.feig import lr1002_cfg as cfg
from adapters.simulators.feig.addressing import UID_LF, Arguments
from adapters.simulators.feig.base import Command
from adapters.simulators.feig.buffer import Buffer
from adapters.simulators.feig.frames import Reply, Status
from adapters.simulators.feig.lr1002_control import Lr1002Control
from adapters.simulators.feig.notifier import Notifier
from adapters.simulators.feig.people_counter import PIGGYBACK, PeopleCounter
from adapters.simulators.feig.tag_commands import EXT_ADR, ModelLimits
from adapters.simulators.link import Sounding
from adapters.simulators.presence import Presence
from adapters.simulators.tags import Tag

MAX_TAGS_IN_A_ROUND = 665

# The inventory's table of MODE lacks the bit ANT that its text speaks of. FLAGS has it here.
_WITH_ANTENNA = 0x10
_FRAME_OVERHEAD_BYTES = 8
_MODE_NAMES = {value: name for name, value in cfg.MODES.items()}


class Lr1002(Lr1002Control):
    """Each option that the manual has a parameter for is stored there, and read from there."""

    protocols = ("iso15693", "iso18000-3m3", "epc-gen2")
    limits = ModelLimits(
        select_flags=0,
        block_flags=UID_LF | EXT_ADR,
        max_read_bytes=400,
        max_write_bytes=256,
        max_locks=lambda _: 255,
        max_statuses=lambda _: 250,
    )
    valid_time = cfg.VALID_TIME_100MS
    drivers = cfg.DRIVERS
    afi_filter = cfg.AFI_FILTER
    afis = cfg.AFIS

    def __init__(
        self,
        mode: str = "buffered",
        *,
        address: int = 0,
        password: int = 0,
        timer: bool | None = None,  # By default on, except in scan mode.
        antenna: bool = False,
        rssi: bool = False,
        inputs: bool = False,
        data_blocks: int = 0,
        first_block: int = 0,
        lsb_first: bool = False,
        valid_time_s: float = 0.0,
        afi: int | None = None,  # Turns the filter on.
        relay_s: float = 0.0,
        multiplexer: bool | None = None,  # None: every antenna is seen, whatever CFG15 says.
        persistence_s: float | None = 0.2,  # None: only [0x69] wakes a tag.
        buffer_size: int = 1000,
        tx_buffer_bytes: int = 4096,
        destination: tuple[str, int] | None = None,
        source: str | None = None,
        acknowledge: bool = True,
        answer_acknowledge: bool = False,
        keepalive_s: int = 0,
        hold_s: int = 5,
        repeat_s: float = 5.0,
        faults: Faults | None = None,
    ) -> None:
        if mode not in cfg.MODES:
            raise ValueError(f"unknown mode {mode!r}; the modes are {', '.join(cfg.MODES)}")
        super().__init__(faults)
        host, port = destination or ("0.0.0.0", 0)
        selectors = {
            records.ID: True,
            records.DATA: data_blocks,
            records.LSB_FIRST: lsb_first,
            records.ANTENNA: antenna and not rssi,  # They exclude each other (5.10).
            records.TIMER: mode != "scan" if timer is None else timer,
            records.EXTENSION: rssi or inputs,
        }
        for field, value in {
            cfg.MODE: cfg.MODES[mode],
            cfg.ADDRESS: address,
            cfg.PASSWORD: password,
            cfg.LOCKS: cfg.ALL_LOCKED if password else 0,
            cfg.TR_DATA1: sum(bit for bit, wanted in selectors.items() if wanted),
            cfg.TR_DATA2: records.RSSI * rssi | records.INPUT * inputs,
            cfg.FIRST_BLOCK: first_block,
            cfg.BLOCK_COUNT: data_blocks or 1,
            cfg.DATA_LENGTH: 4 * (data_blocks or 1),
            cfg.PERSISTENCE_5MS: cfg.NEVER if persistence_s is None else round(persistence_s * 200),
            cfg.VALID_TIME_100MS: round(valid_time_s * 10),
            cfg.AFI_FILTER: int(afi is not None),
            cfg.AFIS[0]: afi or 0,
            cfg.RELAY_100MS: round(relay_s * 10),
            cfg.MULTIPLEXING: int(bool(multiplexer)),
            cfg.ACKNOWLEDGE: int(acknowledge),
            cfg.KEEPALIVE: int(keepalive_s > 0),
            cfg.KEEPALIVE_S: keepalive_s or self.parameters[cfg.KEEPALIVE_S],
            cfg.DESTINATION_IP: int(IPv4Address(host)),
            cfg.DESTINATION_PORT: port,
            cfg.HOLD_S: hold_s,
        }.items():
            self.parameters[field] = value
        if mode == "scan":
            self.parameters[cfg.SCAN_INTERFACE] = cfg.RS232

        self.tx_buffer_bytes = tx_buffer_bytes
        self._obeys_multiplexer = multiplexer is not None
        self.buffer = Buffer(buffer_size)
        self.notifier = Notifier(
            self,
            self.buffer,
            self.read_buffer,
            repeat_s=repeat_s,
            source=source,
            answer_acknowledge=answer_acknowledge,
        )
        # If `before_clear` returns False, the [0x32] is lost on its way.
        self.before_clear: Callable[[], object] = lambda: None
        self.after_clear: Callable[[], object] = lambda: None
        self._persistence_ends: float | None = None
        self.commands |= self._own_commands()

    @classmethod
    def factory_fresh(cls, *, faults: Faults | None = None) -> Self:
        """A reader whose every parameter is as delivered."""
        return cls(
            "host",
            timer=False,
            valid_time_s=5.5,
            multiplexer=False,
            acknowledge=False,
            faults=faults,
        )

    def _own_commands(self) -> dict[int, Command]:
        return {
            0x22: self._buffer_command(lambda data: self.read_buffer(int.from_bytes(data)), 2),
            0x31: self._buffer_command(self._buffer_info),
            0x32: self._buffer_command(self._clear_buffer),
            0x33: self._buffer_command(self._initialize_buffer),
        }

    @property
    def mode(self) -> str:
        return _MODE_NAMES[self.parameters[cfg.MODE]]

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.notifier.run())
            await super().run()

    def present(self, tag: Tag, *, antenna: int = 1, rssi: int = 70, age_s: float = 0.0) -> bool:
        """A tag passed `age_s` ago. Returns whether the reader took note of it."""
        self._check(tag, antenna, rssi)
        presence = Presence(tag, antenna, rssi)
        with self.lock:
            self._check_eas([presence])
            if not self._buffering:
                return super().present(tag, antenna=antenna, rssi=rssi)
            return self.reading and self.field.answers(presence) and self._record(presence, age_s)

    def fill(
        self, tags: Iterable[Tag], *, antenna: int = 1, rssi: int = 70, age_s: float = 0.0
    ) -> None:
        """Makes one record for each tag, all with one time, whatever the mode and the filters."""
        with self.lock:
            timer = self.timer.read(age_s)
            for tag in tags:
                self._check(tag, antenna, rssi)
                self.buffer.add(
                    records.Record(self._as_sent(tag), timer, antenna, rssi, self.input_active)
                )
        self.notifier.wake()

    def fit_people_counter(self, totals: tuple[int, int, int, int] = (0, 0, 0, 0)) -> PeopleCounter:
        """Without one, the reader does not know [0x9F]."""
        self.people_counter = counter = PeopleCounter(totals)
        self.commands[PIGGYBACK] = Command(counter.piggyback, None)
        return counter

    def pass_aisle(self, aisle: int = 1, *, people_in: int = 0, people_out: int = 0) -> bool:
        if self.people_counter is None:
            return False
        with self.lock:
            self.people_counter.count(aisle, people_in, people_out)
        return True

    def read_buffer(self, limit: int) -> Reply:
        """The answer to [0x22], which is also what a notification carries."""
        layout = self._layout
        room_bytes = self.tx_buffer_bytes - _FRAME_OVERHEAD_BYTES - len(layout.header(0))
        sent = self.buffer.send(layout, limit, room_bytes)
        status = self._buffer_status()
        if status == Status.OK and not sent:
            return Reply(Status.NO_VALID_DATA)
        if status == Status.OK and len(sent) < min(limit, len(self.buffer)):
            status = Status.MORE_DATA
        return Reply(status, layout.header(len(sent)) + b"".join(sent))

    @property
    def _buffering(self) -> bool:
        return self.mode in ("buffered", "notification")

    @property
    def _layout(self) -> records.Layout:
        fields = (cfg.TR_DATA1, cfg.TR_DATA2, cfg.FIRST_BLOCK, cfg.BLOCK_COUNT)
        return records.Layout(*(self.parameters[field] for field in fields))

    def _record(self, presence: Presence, age_s: float = 0.0) -> bool:
        """With the plain antenna field all antennas share one record and one valid time (10.4)."""
        tag, antenna, layout = presence.tag, presence.antenna, self._layout
        key = tag.id if layout.tr_data1 & records.ANTENNA else (tag.id, antenna)
        if earlier := self._recent.running(key, self._valid_s, age_s):
            if earlier.record:
                earlier.record.joined |= 1 << antenna - 1
            return False
        self._signal(tag)
        if not layout.can_read(tag):
            return False  # The relay has sounded all the same (5.3).
        as_read = replace(self._as_sent(tag), memory=tag.memory.copy())  # It may be written.
        timer = self.timer.read(age_s)
        record = records.Record(as_read, timer, antenna, presence.rssi, self.input_active)
        self._recent.start(key, record, age_s)
        self.buffer.add(record)
        self.notifier.wake()
        return True

    def _in_reach(self, presence: Presence) -> bool:
        """Only the automatic modes switch the multiplexer (5.14)."""
        switching = self.mode != "host" and self.parameters[cfg.MULTIPLEXING]
        last = max(1, self.parameters[cfg.OUTPUT_CHANNELS]) if switching else 1
        wired = presence.antenna <= last or not self._obeys_multiplexer
        return wired and super()._in_reach(presence)

    @property
    def _asks_for_eas(self) -> bool:
        return self.mode != "host" and bool(self.parameters[cfg.TR_DATA1] & records.EAS)

    def _check_eas(self, presences: Iterable[Presence]) -> None:
        """The EAS command has no AFI, and its answer has no id to put in a record."""
        for each in presences if self.reading and self._asks_for_eas else ():
            if each.tag.eas and self._in_reach(each):
                self._switch_relay(each.tag)

    def _signal(self, tag: Tag) -> None:
        if not self._asks_for_eas or (self.parameters[cfg.ALARM_ON_ID] and not tag.eas):
            self._switch_relay(tag)

    def _switch_relay(self, tag: Tag) -> None:
        if time_100ms := self.parameters[cfg.RELAY_100MS]:
            self.soundings.append(Sounding("relay", tag.hex, time_100ms / 10))

    def _step(self) -> None:
        if self.mode == "host" or not (self.reading and self.field):
            return
        self._check_eas(self.field)
        presences = self._start_round()
        for presence in presences:
            presence.quiet = presence.reported = True
        if self._buffering:
            for each in presences:
                self._record(each)
        else:
            self._scan(presences)

    def _tag_command(self, data: bytes) -> Reply | None:
        self._end_persistence()
        return super()._tag_command(data)

    def _end_persistence(self) -> None:
        if self._persistence_ends is not None and time.monotonic() >= self._persistence_ends:
            self.field.wake()
            self._persistence_ends = None

    def _start_round(self) -> list[Presence]:
        """The first answer starts PER-RESET-TIME, whose end wakes every tag (5.15)."""
        self._end_persistence()
        now, ticks = time.monotonic(), self.parameters[cfg.PERSISTENCE_5MS]
        presences = self.field.start_round()[:MAX_TAGS_IN_A_ROUND]
        if presences and self._persistence_ends is None and ticks != cfg.NEVER:
            self._persistence_ends = now + ticks / 200
        return presences

    def _inventory(self, arguments: Arguments) -> Reply:
        mode = arguments.number()
        antennas = arguments.number() if mode & _WITH_ANTENNA else 1
        arguments.end()
        if not mode & inventory.MORE:
            layout = (
                inventory.antenna_data_set if mode & _WITH_ANTENNA else inventory.plain_data_set
            )
            self._start_inventory(
                self._start_round() if antennas & 1 else [],
                lambda each: layout(replace(each, tag=self._as_sent(each.tag))),
            )
        return self._next_page()

    def _scan_format(self) -> scan.Format | None:
        return cfg.scan_format(self.parameters)

    def _scan_fields(self, presence: Presence) -> list[bytes] | None:
        as_sent = replace(presence, tag=self._as_sent(presence.tag))
        return cfg.scan_fields(self.parameters, as_sent, self.timer.read())

    def _as_sent(self, tag: Tag) -> Tag:
        """The tag under the id that the reader reports."""
        return tag

    def _buffer_command(self, run: Callable[[bytes], Reply | None], data_bytes: int = 0) -> Command:
        return Command(
            lambda data: run(data) if self._buffering else Reply(Status.NOT_AVAILABLE), data_bytes
        )

    def _buffer_status(self) -> int:
        return Status.OVERFLOW if self.buffer.overflowed else self.warning or Status.OK

    def _buffer_info(self, _: bytes) -> Reply:
        buffer = self.buffer
        figures = (buffer.size, (buffer.stored - len(buffer)) % buffer.size, len(buffer))
        data = struct.pack(">3H", *(min(figure, 0xFFFF) for figure in figures))
        return Reply(self._buffer_status(), data)

    def _clear_buffer(self, _: bytes) -> Reply | None:
        if self.before_clear() is False:
            return None
        self.buffer.clear()
        self.after_clear()
        self.notifier.wake()
        return Reply()

    def _initialize_buffer(self, _: bytes) -> Reply:
        self.buffer.wipe()
        return Reply()

    def _reset(self, *, interface: bool) -> None:
        super()._reset(interface=interface)
        self.buffer.wipe()
        self._persistence_ends = None
