"""Which model has which command."""

from adapters.common import security
from adapters.feig.commands import (
    blocks,
    dna,
    epc,
    iso14443,
    iso15693,
    mifare,
    outputs,
    raw,
    reader,
)
from adapters.interface.commands import catalogue
from adapters.interface.commands.declaration import Command, Handler

_write_afi = iso15693.byte_writer(0x27, "afi")

_COMMON: dict[Command, Handler] = {
    catalogue.INFO: reader.info,
    catalogue.SET_OUTPUT: outputs.set_output,
    catalogue.INPUTS: reader.inputs,
    catalogue.RF_ON: reader.rf_on,
    catalogue.RF_OFF: reader.rf_off,
    catalogue.RF_RESET: reader.rf_reset,
    catalogue.RESET: reader.reset,
    catalogue.RAW: raw.raw,
    catalogue.INVENTORY: iso15693.inventory,
    catalogue.READ_BLOCKS: blocks.read_blocks,
    catalogue.WRITE_BLOCKS: blocks.write_blocks,
    catalogue.LOCK_BLOCKS: blocks.lock_blocks,
    catalogue.SECURITY_STATUS: blocks.security_status,
    catalogue.SYSTEM_INFO: iso15693.system_info,
    catalogue.WRITE_AFI: _write_afi,
    catalogue.SET_SECURITY: security.by_afi(_write_afi),
    catalogue.LOCK_AFI: iso15693.plain(0x28),
    catalogue.WRITE_DSFID: iso15693.byte_writer(0x29, "dsfid"),
    catalogue.LOCK_DSFID: iso15693.plain(0x2A),
    catalogue.SELECT: iso15693.select,
    catalogue.QUIET: iso15693.quiet,
    catalogue.RESET_TO_READY: iso15693.plain(0x26),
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
    iso14443.HALT: iso14443.halt,
    iso14443.APDU: iso14443.apdu,
    mifare.STORE_KEY: mifare.store_key,
    mifare.AUTHENTICATE: mifare.authenticate,
    mifare.READ: mifare.read,
    mifare.WRITE: mifare.write,
    mifare.VALUE: mifare.value,
}
