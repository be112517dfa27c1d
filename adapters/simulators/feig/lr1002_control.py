"""What an LR1002 answers in every mode: its control commands (7)."""

import struct
from functools import partial

from adapters.simulators.faults import Faults
from adapters.simulators.feig import gen2, outputs, reader_info, records
from adapters.simulators.feig import lr1002_cfg as cfg
from adapters.simulators.feig.base import Command, answer_by_mode
from adapters.simulators.feig.dna import DnaCommands
from adapters.simulators.feig.frames import Reply, Status
from adapters.simulators.feig.parameters import Parameters
from adapters.simulators.feig.people_counter import PeopleCounter
from adapters.simulators.feig.reader import TagReader, dispatch
from adapters.simulators.feig.tag_commands import TagCommand


class Lr1002Control(TagReader):
    """`Lr1002` adds the modes."""

    standard_frames = False
    checked_fields = cfg.CHECKED
    blocks_kept_by_defaults = cfg.LAN_BLOCKS
    page_size = 255
    device_id = 0x1002_0001
    software_type = 45
    people_counter: PeopleCounter | None = None

    def __init__(self, faults: Faults | None) -> None:
        super().__init__(Parameters(cfg.FACTORY), cfg.ADDRESS, faults)
        self.timer = records.Timer()
        self.flags_a = self.flags_b = 0  # Of [0x6E] and the keepalive.
        self.noise_mv = (20, 35, 60)  # Least, mean, most.
        self.input_active = False
        self.logged_in = False
        self.dna = DnaCommands(self.field)
        self.tag_commands[0x35] = self.dna.authenticate
        epc_commands: dict[int, TagCommand] = {
            0x18: partial(gen2.kill, self.field),
            0x22: partial(gen2.lock, self.field),
        }
        self.commands |= {
            0x64: Command(self._system_reset, 1),
            0x66: Command(self._reader_info, 1),
            0x6A: Command(self._switch_rf, 1),
            0x6D: Command(lambda _: Reply(data=struct.pack(">3H", *self.noise_mv))),
            0x6E: Command(self._diagnostic, 1),
            0x72: Command(lambda data: self._set_outputs(outputs.of_lr1002(data)), None),
            0x74: Command(lambda _: Reply(data=bytes((self.input_active,)))),
            0x85: Command(self._set_timer, 4),
            0x86: Command(lambda _: Reply(data=self.timer.read())),
            0xA0: Command(self._login, 4),
            0xA3: Command(self.dna.store_key, None),
            0xB3: self._on_air(partial(dispatch, epc_commands)),
        }

    @property
    def baud(self) -> int:
        return cfg.BAUD_RATES[self.parameters[cfg.BAUD]]

    @property
    def flags(self) -> bytes:
        return bytes((self.flags_a, self.flags_b))

    def needs_login(self, block: int) -> bool:
        if self.logged_in or not self.parameters[cfg.PASSWORD]:
            return False
        locks = int.from_bytes(self.parameters[cfg.LOCKS].to_bytes(4), "little")
        return block == 0 or (block in cfg.LOCK_BITS and bool(locks >> cfg.LOCK_BITS[block] & 1))

    @property
    def _takes_tag_commands(self) -> bool:
        return self.mode == "host" or not self.reading

    def _reset(self, *, interface: bool) -> None:
        super()._reset(interface=interface)
        self.timer.set(0)
        self.logged_in = False

    def _controller_reset(self, data: bytes) -> Reply:
        reply = super()._controller_reset(data)
        self.reading = self.rf_on = False  # 7.3. Only power-up and [0x64] start a mode (10.1).
        return reply

    def _system_reset(self, _: bytes) -> Reply:
        self._reset(interface=True)
        for link in list(self.links):
            link.cut_after_reply()
        return Reply()

    def _reader_info(self, data: bytes) -> Reply:
        sizes = (self.rx_buffer_bytes, self.tx_buffer_bytes)
        firmware = struct.pack(">HBBBHHH", 0x0201, 0, 0, self.software_type, 0x0208, *sizes)
        peripherals = int(self.people_counter is not None)
        return reader_info.answer(
            data[0], firmware, self.parameters, device_id=self.device_id, peripherals=peripherals
        )

    def _diagnostic(self, data: bytes) -> Reply:
        answers = {0x01: self.flags, 0x03: b"\xff" * 8, 0x04: bytes(2), 0x05: bytes(3)}
        return answer_by_mode(answers, data[0])

    def _switch_rf(self, data: bytes) -> Reply:
        self.reading = data[0] & 0x81 == 0x01  # RF on, and not held in host mode (7.7).
        self.rf_on = bool(data[0] & 0x01)
        if not self.rf_on:
            self.field.reset()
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
