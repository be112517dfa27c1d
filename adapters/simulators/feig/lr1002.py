"""The ID ISC.LR1002, in buffered read mode and in notification mode."""

import struct
import time
from collections import OrderedDict
from collections.abc import Callable, Iterable
from ipaddress import IPv4Address
from typing import Self

from adapters.simulators.faults import Faults
from adapters.simulators.feig import lr1002_cfg as cfg
from adapters.simulators.feig import records
from adapters.simulators.feig.base import Command, FeigReader
from adapters.simulators.feig.buffer import Buffer
from adapters.simulators.feig.frames import Reply, Status
from adapters.simulators.feig.notifier import Notifier
from adapters.simulators.feig.parameters import Parameters
from adapters.simulators.tags import Tag

_FRAME_OVERHEAD_BYTES = 8
_MODE_NAMES = {value: name for name, value in cfg.MODES.items()}


class Lr1002(FeigReader):
    """Each option that the manual has a parameter for is stored there, and read from there."""

    standard_frames = False
    checked_fields = cfg.CHECKED
    blocks_kept_by_defaults = cfg.LAN_BLOCKS
    software_type = 45

    def __init__(
        self,
        mode: str = "buffered",
        *,
        address: int = 0,
        password: int = 0,
        timer: bool = True,
        antenna: bool = False,
        rssi: bool = False,
        inputs: bool = False,
        data_blocks: int = 0,
        first_block: int = 0,
        lsb_first: bool = False,
        valid_time_s: float = 0.0,
        buffer_size: int = 1000,
        tx_buffer_bytes: int = 4096,
        destination: tuple[str, int] | None = None,
        source: str | None = None,
        acknowledge: bool = True,
        answer_acknowledge: bool = False,
        keepalive_s: int = 0,
        hold_s: int = 5,
        repeat_s: float = 5.0,
        device_id: int = 0x1002_0001,
        faults: Faults | None = None,
    ) -> None:
        if mode not in cfg.MODES:
            raise ValueError(f"unknown mode {mode!r}; the modes are {', '.join(cfg.MODES)}")
        super().__init__(Parameters(cfg.FACTORY), cfg.ADDRESS, faults)
        host, port = destination or ("0.0.0.0", 0)
        selectors = {
            records.ID: True,
            records.DATA: data_blocks,
            records.LSB_FIRST: lsb_first,
            records.ANTENNA: antenna and not rssi,  # They exclude each other (5.10).
            records.TIMER: timer,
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
            cfg.VALID_TIME_100MS: round(valid_time_s * 10),
            cfg.ACKNOWLEDGE: int(acknowledge),
            cfg.KEEPALIVE: int(keepalive_s > 0),
            cfg.KEEPALIVE_S: keepalive_s or self.parameters[cfg.KEEPALIVE_S],
            cfg.DESTINATION_IP: int(IPv4Address(host)),
            cfg.DESTINATION_PORT: port,
            cfg.HOLD_S: hold_s,
        }.items():
            self.parameters[field] = value

        self.device_id = device_id
        self.tx_buffer_bytes = tx_buffer_bytes
        self.buffer = Buffer(buffer_size)
        self.timer = records.Timer()
        self.notifier = Notifier(
            self, repeat_s=repeat_s, source=source, answer_acknowledge=answer_acknowledge
        )
        self.flags_a = self.flags_b = 0  # Of [0x6E] and the keepalive.
        self.noise_mv = (20, 35, 60)  # Least, mean, most.
        self.input_active = False
        self.warning: int | None = None  # A status that [0x22] gives, such as 0x84.
        self.outputs: dict[int, tuple[int, int]] = {}  # OUT-NR: the last OUT-S and OUT-TIME.
        self.reading = True
        self.logged_in = False
        # If `before_clear` returns False, the [0x32] is lost on its way.
        self.before_clear: Callable[[], object] = lambda: None
        self.after_clear: Callable[[], object] = lambda: None
        self._valid_until: OrderedDict[bytes, float] = OrderedDict()
        self.commands |= self._own_commands()

    @classmethod
    def factory_fresh(cls) -> Self:
        """A reader whose every parameter is as delivered."""
        return cls("host", timer=False, valid_time_s=5.5, acknowledge=False)

    def _own_commands(self) -> dict[int, Command]:
        return {
            0x22: self._buffer_command(lambda data: self.read_buffer(int.from_bytes(data)), 2),
            0x31: self._buffer_command(self._buffer_info),
            0x32: self._buffer_command(self._clear_buffer),
            0x33: self._buffer_command(self._initialize_buffer),
            0x63: Command(self._controller_reset),
            0x64: Command(self._system_reset, 1),
            0x66: Command(self._reader_info, 1),
            0x69: Command(lambda _: Reply()),
            0x6A: Command(self._switch_rf, 1),
            0x6D: Command(lambda _: Reply(data=struct.pack(">3H", *self.noise_mv))),
            0x6E: Command(self._diagnostic, 1),
            0x72: Command(self._set_output, None),
            0x74: Command(lambda _: Reply(data=bytes((self.input_active,)))),
            0x85: Command(self._set_timer, 4),
            0x86: Command(lambda _: Reply(data=self.timer.read())),
            0xA0: Command(self._login, 4),
        }

    @property
    def mode(self) -> str:
        return _MODE_NAMES[self.parameters[cfg.MODE]]

    @property
    def flags(self) -> bytes:
        return bytes((self.flags_a, self.flags_b))

    async def run(self) -> None:
        await self.notifier.run()

    def present(self, tag: Tag, *, antenna: int = 1, rssi: int = 70, age_s: float = 0.0) -> bool:
        """A tag passed `age_s` ago. Returns whether that made a record."""
        with self.lock:
            if not (self.reading and self._buffering and self._valid_time_allows(tag)):
                return False
            self.fill([tag], antenna=antenna, rssi=rssi, age_s=age_s)
            return True

    def fill(
        self, tags: Iterable[Tag], *, antenna: int = 1, rssi: int = 70, age_s: float = 0.0
    ) -> None:
        """Makes one record for each tag, all with one time, whatever the mode and valid time."""
        if not (1 <= antenna <= 8 and 0 <= rssi <= 255):
            raise ValueError(f"no record has antenna {antenna} with RSSI {rssi}")
        with self.lock:
            timer = self.timer.read(age_s)
            for tag in tags:
                if tag.protocol not in records.TAG_TYPES:
                    raise ValueError(f"an LR1002 cannot read {tag.protocol} tags")
                self.buffer.add(records.Record(tag, timer, antenna, rssi, self.input_active))
        self.notifier.wake()

    def reboot(self) -> None:
        """A power cut: records, timer, login, parameters in RAM and connections are lost."""
        with self.lock:
            self._reset()
            self.cut()

    def needs_login(self, block: int) -> bool:
        if self.logged_in or not self.parameters[cfg.PASSWORD]:
            return False
        locks = int.from_bytes(self.parameters[cfg.LOCKS].to_bytes(4), "little")
        return block == 0 or (block in cfg.LOCK_BITS and bool(locks >> cfg.LOCK_BITS[block] & 1))

    def read_buffer(self, limit: int) -> Reply:
        """The answer to [0x22], which is also what a notification carries."""
        fields = (cfg.TR_DATA1, cfg.TR_DATA2, cfg.FIRST_BLOCK, cfg.BLOCK_COUNT)
        layout = records.Layout(*(self.parameters[field] for field in fields))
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

    def _valid_time_allows(self, tag: Tag) -> bool:
        now, valid_until = time.monotonic(), self._valid_until
        while valid_until and next(iter(valid_until.values())) <= now:
            valid_until.popitem(last=False)
        if tag.id in valid_until:
            return False
        valid_until[tag.id] = now + self.parameters[cfg.VALID_TIME_100MS] / 10
        return True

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

    def _reset(self) -> None:
        self.parameters.reload()
        self.buffer.wipe()
        self.timer.set(0)
        self.outputs.clear()
        self._valid_until.clear()
        self.reading = True
        self.logged_in = False

    def _controller_reset(self, _: bytes) -> Reply:
        self._reset()
        return Reply()

    def _system_reset(self, _: bytes) -> Reply:
        self._reset()
        for link in list(self.links):
            link.cut_after_reply()
        return Reply()

    def _reader_info(self, data: bytes) -> Reply:
        firmware = (0x0201, 0, 0, self.software_type, 0x0208)
        sizes = (self.rx_buffer_bytes, self.tx_buffer_bytes)
        blocks = struct.pack(">HQ", 64, sum(1 << 63 - number for number in cfg.FACTORY))
        answers = {
            0x00: struct.pack(">HBBBHHH", *firmware, *sizes),
            0x10: struct.pack(">7xB3x", 0x15),  # RS232, LAN and USB.
            0x40: blocks,
            0x41: blocks,
            0x80: struct.pack(">I12x", self.device_id),
        }
        return _answer(answers, data[0])

    def _diagnostic(self, data: bytes) -> Reply:
        answers = {0x01: self.flags, 0x03: b"\xff" * 8, 0x04: bytes(2), 0x05: bytes(3)}
        return _answer(answers, data[0])

    def _switch_rf(self, data: bytes) -> Reply:
        self.reading = data[0] & 0x81 == 0x01  # RF on, and not held in host mode (7.7).
        return Reply()

    def _set_output(self, data: bytes) -> Reply:
        if len(data) < 2 or len(data) != 2 + 4 * data[1]:
            return Reply(Status.LENGTH_ERROR)
        outputs = {
            number: (state, time_100ms)
            for number, state, time_100ms in struct.iter_unpack(">BBH", data[2:])
        }
        if outputs.keys() - {0x01, 0x81}:  # The antenna's LED and the relay (7.10).
            return Reply(Status.PARAMETER_RANGE)
        self.outputs |= outputs
        return Reply()

    def _set_timer(self, data: bytes) -> Reply:
        hour, minute, milliseconds = struct.unpack(">BBH", data)
        if hour > 23 or minute > 59 or milliseconds > 59_999:
            return Reply(Status.PARAMETER_RANGE)
        self.timer.set((hour * 60 + minute) * 60_000 + milliseconds)
        return Reply()

    def _login(self, data: bytes) -> Reply:
        self.logged_in = self.parameters[cfg.PASSWORD] in (0, int.from_bytes(data))
        return Reply() if self.logged_in else Reply(Status.LOGIN_ERROR)


def _answer(answers: dict[int, bytes], mode: int) -> Reply:
    return Reply(data=answers[mode]) if mode in answers else Reply(Status.PARAMETER_RANGE)
