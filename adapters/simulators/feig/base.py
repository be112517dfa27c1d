"""What FEIG readers share: addressing, a table of commands, and the parameter commands (6)."""

import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass

from adapters.simulators.faults import Faults
from adapters.simulators.feig import frames
from adapters.simulators.feig.frames import RefusedError, Reply, Request, Status
from adapters.simulators.feig.parameters import BLOCK_BYTES, Field, Parameters
from adapters.simulators.link import Link, Listener, SimulatedReader
from adapters.simulators.tags import TagError

LOG_LENGTH = 10_000
QUIET_S = 0.005  # Before each request (CPR 3.1).

# CFG-ADR
_EEPROM = 0x80
_ALL_BLOCKS = 0x40
_BLOCK_NUMBER = 0x3F


@dataclass(frozen=True, slots=True)
class Command:
    """`run` takes the request's data. If it returns None, there is no reply."""

    run: Callable[[bytes], Reply | None]
    data_bytes: int | None = 0  # None where the length varies.


def answer_by_mode(answers: dict[int, bytes], mode: int) -> Reply:
    """For a query whose MODE chooses what it tells."""
    return Reply(data=answers[mode]) if mode in answers else Reply(Status.PARAMETER_RANGE)


class FeigReader(SimulatedReader):
    """A model adds its own commands to `commands`."""

    standard_frames = True
    advanced_frames = True
    rx_buffer_bytes = 512
    checked_fields: tuple[Field, ...] = ()
    blocks_kept_by_defaults: tuple[int, ...] = ()
    read_only_blocks: tuple[int, ...] = ()
    eeprom_writes_reach_ram = True

    def __init__(self, parameters: Parameters, address: Field, faults: Faults | None) -> None:
        super().__init__(faults)
        self.parameters = parameters
        self.log: deque[Request] = deque(maxlen=LOG_LENGTH)
        self.counts: Counter[int] = Counter()  # Requests by command, however old.
        self.hurried = 0  # Requests that began less than `quiet_s` after any reader's last byte.
        self.refused: dict[int, int] = {}
        self._address = address
        self.commands = {
            0x52: Command(lambda _: Reply(), 1),
            0x80: Command(self._read_configuration, 1),
            0x81: Command(self._write_configuration, 1 + BLOCK_BYTES),
            0x83: Command(self._set_default_configuration, 1),
        }

    @property
    def address(self) -> int:
        return self.parameters[self._address]

    @property
    def quiet_s(self) -> float:
        return QUIET_S

    def hears(self, request: Request) -> bool:
        understood = self.advanced_frames or not request.advanced
        return understood and request.address in (self.address, frames.BROADCAST)

    def refuse(self, *commands: int, status: int = Status.UNKNOWN_COMMAND) -> None:
        """Answers these commands with `status` until they are taken out of `refused`."""
        self.refused.update(dict.fromkeys(commands, status))

    def received(self) -> list[int]:
        """The control bytes of the latest requests, oldest first."""
        with self.lock:
            return [request.command for request in self.log]

    def listen(self, link: Link, *, answer: bool = True) -> Listener:
        parser = frames.RequestParser(standard_frames=self.standard_frames)
        quiet_before_s = 0.0

        def hear(data: bytes) -> None:
            nonlocal quiet_before_s
            if parser.between_requests:
                quiet_before_s = link.quiet_s
            for request in parser.feed(data, time.monotonic()):
                self.hurried += self.hears(request) and quiet_before_s < self.quiet_s
                quiet_before_s = 0.0  # Another request in the same bytes had no pause.
                address = self.address  # A reset may change it.
                reply = self.handle(request)
                pause_s = 0.0
                for part in (*reply.earlier, reply) if reply and answer else ():
                    frame = frames.encode(address, request.command, part, advanced=request.advanced)
                    link.send(frame, request.command, self.faults, pause_s)
                    pause_s = part.pause_s

        return hear

    def handle(self, request: Request) -> Reply | None:
        if not self.hears(request):
            return None
        with self.lock:
            self.log.append(request)
            self.counts[request.command] += 1
        if (status := self.refused.get(request.command)) is not None:
            return Reply(status)
        if (command := self.commands.get(request.command)) is None:
            return Reply(Status.UNKNOWN_COMMAND)
        length = len(request.data)
        if command.data_bytes not in (None, length) or length + 7 > self.rx_buffer_bytes:
            return Reply(Status.LENGTH_ERROR)
        with self.lock:
            try:
                return command.run(request.data)
            except (RefusedError, TagError) as error:
                return frames.refusal(error)

    def needs_login(self, block: int) -> bool:
        """For models that have a password."""
        return False

    def _read_configuration(self, data: bytes) -> Reply:
        number = data[0] & _BLOCK_NUMBER
        if self.needs_login(number):
            return Reply(Status.LOGIN_REQUEST)
        memory = self.parameters.eeprom if data[0] & _EEPROM else self.parameters.ram
        return Reply(data=memory[number]) if number in memory else Reply(Status.READ_PROTECT)

    def _write_configuration(self, data: bytes) -> Reply:
        return self._store({data[0] & _BLOCK_NUMBER: data[1:]}, eeprom=bool(data[0] & _EEPROM))

    def _save_configuration(self, data: bytes) -> Reply:
        """[0x82], for models that have it."""
        ram = self.parameters.ram
        numbers = self._blocks_named(data[0])
        return self._store({number: ram.get(number, b"") for number in numbers}, eeprom=True)

    def _set_default_configuration(self, data: bytes) -> Reply:
        factory = self.parameters.factory
        numbers = self._blocks_named(data[0])
        blocks = {n: factory.get(n, b"") for n in numbers if n not in self.blocks_kept_by_defaults}
        return self._store(blocks, eeprom=bool(data[0] & _EEPROM))

    @property
    def _writable_blocks(self) -> list[int]:
        return [number for number in self.parameters.factory if number not in self.read_only_blocks]

    def _blocks_named(self, cfg_adr: int) -> list[int]:
        return self._writable_blocks if cfg_adr & _ALL_BLOCKS else [cfg_adr & _BLOCK_NUMBER]

    def _store(self, blocks: dict[int, bytes], *, eeprom: bool) -> Reply:
        if any(self.needs_login(number) for number in blocks):
            return Reply(Status.LOGIN_REQUEST)
        if any(number not in self._writable_blocks for number in blocks):
            return Reply(Status.WRITE_PROTECT)
        for field in self.checked_fields:
            if field.block in blocks and not field.accepts(field.read(blocks[field.block])):
                return Reply(Status.PARAMETER_RANGE)
        for number, block in blocks.items():
            if eeprom:
                self.parameters.eeprom[number] = block
            if self.eeprom_writes_reach_ram or not eeprom:
                self.parameters.ram[number] = block
        return Reply()
