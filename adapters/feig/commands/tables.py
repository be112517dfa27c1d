"""Which model has which command."""

from adapters.commands import catalogue, security
from adapters.commands.declaration import Command, Handler
from adapters.feig.commands import (
    blocks,
    dna,
    epc,
    mifare,
    outputs,
    proximity,
    raw,
    reader,
    vicinity,
)

_write_afi = vicinity.byte_writer(0x27, "afi")

_COMMON: dict[Command, Handler] = {
    catalogue.INFO: reader.info,
    catalogue.SET_OUTPUT: outputs.set_output,
    catalogue.INPUTS: reader.inputs,
    catalogue.RF_ON: reader.rf_on,
    catalogue.RF_OFF: reader.rf_off,
    catalogue.RF_RESET: reader.rf_reset,
    catalogue.RESET: reader.reset,
    catalogue.RAW: raw.raw,
    catalogue.INVENTORY: vicinity.inventory,
    catalogue.READ_BLOCKS: blocks.read_blocks,
    catalogue.WRITE_BLOCKS: blocks.write_blocks,
    catalogue.LOCK_BLOCKS: blocks.lock_blocks,
    catalogue.SECURITY_STATUS: blocks.security_status,
    catalogue.SYSTEM_INFO: vicinity.system_info,
    catalogue.WRITE_AFI: _write_afi,
    catalogue.SET_SECURITY: security.by_afi(_write_afi),
    catalogue.LOCK_AFI: vicinity.plain(0x28),
    catalogue.WRITE_DSFID: vicinity.byte_writer(0x29, "dsfid"),
    catalogue.LOCK_DSFID: vicinity.plain(0x2A),
    catalogue.SELECT: vicinity.select,
    catalogue.QUIET: vicinity.quiet,
    catalogue.RESET_TO_READY: vicinity.plain(0x26),
}

GENERIC: dict[Command, Handler] = _COMMON | {
    catalogue.DIAGNOSTICS: reader.diagnostics,
    reader.NOISE: reader.noise,
    catalogue.GET_TIME: reader.get_time,
    catalogue.SET_TIME: reader.set_time,
    catalogue.BUFFER_INFO: reader.buffer_info,
    catalogue.WIPE_BUFFER: reader.wipe_buffer,
}

LR1002: dict[Command, Handler] = GENERIC | {
    reader.SYSTEM_RESET: reader.system_reset,
    catalogue.LOCK_BANK: epc.lock_bank,
    catalogue.KILL: epc.kill,
    dna.STORE_KEY: dna.store_key,
    dna.AUTHENTICATE: dna.authenticate,
    dna.READ: dna.read,
    dna.WRITE: dna.write,
}

CPR: dict[Command, Handler] = _COMMON | {
    catalogue.SET_ANTENNA: reader.set_antenna,
    catalogue.TUNE_ANTENNA: reader.tune_antenna,
    proximity.HALT: proximity.halt,
    proximity.APDU: proximity.apdu,
    mifare.STORE_KEY: mifare.store_key,
    mifare.AUTHENTICATE: mifare.authenticate,
    mifare.READ: mifare.read,
    mifare.WRITE: mifare.write,
    mifare.VALUE: mifare.value,
}
