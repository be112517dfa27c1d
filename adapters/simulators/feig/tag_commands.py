"""The [0xB0] commands that speak to one tag (LR1002 8.1; CPR 7.1 and 7.2)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from adapters.simulators import banks
from adapters.simulators.blocks import change_all, change_register
from adapters.simulators.cards import MifareClassic
from adapters.simulators.feig import gen2, iso14443
from adapters.simulators.feig.addressing import UID_LF, Arguments, Target
from adapters.simulators.feig.families import ADDRESSED, FAMILIES, in_sent_order
from adapters.simulators.feig.field import TagField
from adapters.simulators.feig.frames import RefusedError, Reply, Status, refusal
from adapters.simulators.feig.memory import Memory
from adapters.simulators.feig.mifare import ClassicMemory
from adapters.simulators.presence import Presence
from adapters.simulators.tags import TagError

TagCommand = Callable[[Arguments], Reply | None]

# MODE
EXT_ADR = 0x20  # In commands for blocks.
CARD_INFO = 0x20  # In a select.
_SECURITY = 0x08
_COMPLETE_BANK = 0x40
# BANK
_PASSWORD_FOLLOWS = 0x80
_BANK_NUMBER = 0x03

_MAX_COMPLETE_BANK_BYTES = 340


@dataclass(frozen=True, slots=True)
class ModelLimits:
    """Which flags of MODE a model knows, and its limits for one command."""

    select_flags: int
    block_flags: int
    max_read_bytes: int
    max_write_bytes: int
    max_locks: Callable[[int], int]  # By block size.
    max_statuses: Callable[[int], int]


@dataclass(frozen=True, slots=True)
class _Blocks:
    target: Target
    bank: int
    password: bytes | None
    first: int
    count: int

    @property
    def numbers(self) -> range:
        return range(self.first, self.first + self.count)

    def limit(self, most: int) -> None:
        if not 0 < self.count <= most:
            raise RefusedError(Status.PARAMETER_RANGE)

    def change_each(self, change: Callable[[int], None]) -> Reply:
        """Stops at the first block that fails, and names it in DB-ADR-E."""
        width = 2 if self.target.mode & EXT_ADR else 1
        for block in self.numbers:
            try:
                change(block)
            except (RefusedError, TagError) as error:
                reply = refusal(error)
                if reply.status not in (Status.TAG_ERROR, Status.WRITE_ERROR):
                    raise
                return Reply(reply.status, reply.data + block.to_bytes(4)[-width:])
        return Reply()


class TagCommands:
    def __init__(self, field: TagField, limits: ModelLimits) -> None:
        self._field = field
        self._limits = limits

    def table(self) -> dict[int, TagCommand]:
        return {
            0x02: self._stay_quiet,
            0x22: self._lock_blocks,
            0x23: self._read_blocks,
            0x24: self._write_blocks,
            0x25: self._select,
            0x26: self._reset_to_ready,
            0x27: partial(self._change_register, "afi", lock=False),
            0x28: partial(self._change_register, "afi", lock=True),
            0x29: partial(self._change_register, "dsfid", lock=False),
            0x2A: partial(self._change_register, "dsfid", lock=True),
            0x2B: self._system_information,
            0x2C: self._security_status,
        }

    def _select(self, arguments: Arguments) -> Reply:
        target = arguments.target(self._limits.select_flags)
        arguments.end()
        target.require(ADDRESSED)
        presence = target.find(self._field)
        if not FAMILIES[presence.tag.protocol].selectable:
            return Reply(Status.WRONG_TAG_TYPE)
        self._field.select(presence)
        presence.quiet = False
        return Reply(data=iso14443.card_info(presence.tag) if target.mode & CARD_INFO else b"")

    def _stay_quiet(self, arguments: Arguments) -> Reply:
        """No tag answers this, so the reader cannot tell whether one heard it."""
        target = arguments.target()
        arguments.end()
        target.require(ADDRESSED)
        if target.matches(self._field):
            self._field.silence(target.find(self._field, "iso15693"))
        return Reply()

    def _reset_to_ready(self, arguments: Arguments) -> Reply:
        presence = self._only_target(arguments)
        presence.quiet = False
        if presence is self._field.selected:
            self._field.select(None)
        return Reply()

    def _change_register(self, name: str, arguments: Arguments, *, lock: bool) -> Reply:
        target = arguments.target()
        value = None if lock else arguments.number()
        arguments.end()
        tags = [each.tag for each in target.matches(self._field) if each.tag.protocol == "iso15693"]
        error = change_all(tags, partial(change_register, name=name, value=value))
        target.find(self._field, "iso15693")
        return refusal(error) if error else Reply()

    def _system_information(self, arguments: Arguments) -> Reply:
        """MEM-SIZE is as ISO 15693 codes it: both figures are one less."""
        tag = self._only_target(arguments).tag
        details = (tag.afi, tag.block_size - 1, tag.block_count - 1 & 0xFF, tag.ic_reference)
        return Reply(data=bytes((tag.dsfid,)) + tag.id + bytes(details))

    def _read_blocks(self, arguments: Arguments) -> Reply:
        blocks = self._blocks(arguments, UID_LF | _COMPLETE_BANK)
        arguments.end()
        store = self._open(blocks)
        tag, mode, numbers = store.tag, blocks.target.mode, blocks.numbers
        if mode & _COMPLETE_BANK and mode & EXT_ADR:
            numbers = range(store.block_count)
            if len(numbers) * tag.block_size > _MAX_COMPLETE_BANK_BYTES:
                return Reply(Status.PARAMETER_RANGE)
        else:
            blocks.limit(self._limits.max_read_bytes // tag.block_size)
        locked = tag.locked if mode & _SECURITY and tag.protocol == "iso15693" else frozenset()
        sent = (bytes((each in locked,)) + in_sent_order(tag, store.read(each)) for each in numbers)
        return Reply(data=bytes((len(numbers), tag.block_size)) + b"".join(sent))

    def _write_blocks(self, arguments: Arguments) -> Reply:
        blocks = self._blocks(arguments, UID_LF)
        size = arguments.number()
        data = {block: arguments.take(size) for block in blocks.numbers}
        arguments.end()
        store = self._open(blocks)
        tag, old_id = store.tag, store.tag.id
        if size != tag.block_size:
            return Reply(Status.PARAMETER_RANGE)
        blocks.limit(self._limits.max_write_bytes // size)
        reply = blocks.change_each(lambda each: store.write(each, in_sent_order(tag, data[each])))
        if tag.id != old_id:
            self._field.renamed(old_id)
        return reply

    def _lock_blocks(self, arguments: Arguments) -> Reply:
        blocks = self._blocks(arguments)
        arguments.end()
        store = self._open(blocks, "iso15693")
        blocks.limit(self._limits.max_locks(store.tag.block_size))
        return blocks.change_each(store.lock)

    def _security_status(self, arguments: Arguments) -> Reply:
        blocks = self._blocks(arguments)
        arguments.end()
        store = self._open(blocks, "iso15693")
        blocks.limit(self._limits.max_statuses(store.tag.block_size))
        store.check(blocks.numbers[-1])
        locked = (block in store.tag.locked for block in blocks.numbers)
        return Reply(data=bytes((blocks.count, *locked)))

    def _only_target(self, arguments: Arguments) -> Presence:
        target = arguments.target()
        arguments.end()
        return target.find(self._field, "iso15693")

    def _blocks(self, arguments: Arguments, flags: int = 0) -> _Blocks:
        known = self._limits.block_flags | _COMPLETE_BANK
        target = arguments.target((flags | EXT_ADR) & known | _SECURITY)
        if not target.mode & EXT_ADR:
            return _Blocks(target, banks.USER, None, arguments.number(), arguments.number())
        bank = arguments.number()
        password = arguments.counted() if bank & _PASSWORD_FOLLOWS else None
        first, count = arguments.number(2), arguments.number()
        return _Blocks(target, bank & _BANK_NUMBER, password, first, count)

    def _open(self, blocks: _Blocks, *protocols: str) -> Memory:
        tag = blocks.target.find(self._field, *protocols).tag
        if blocks.target.addressing not in FAMILIES[tag.protocol].block_modes:
            raise RefusedError(Status.WRONG_TAG_TYPE)
        if tag.protocol in gen2.PROTOCOLS:
            return gen2.Gen2Memory(tag, blocks.bank, blocks.password)
        if isinstance(tag, MifareClassic):
            return ClassicMemory(tag, self._field)
        return Memory(tag, blocks.bank)
