"""Each command that a Scemtec reader has, and its handler."""

from typing import Any

from adapters.common import security
from adapters.interface.commands import catalogue
from adapters.interface.commands.declaration import Command, Handler, Result
from adapters.scemtec.commands import buffer, declarations, epc, iso15693, outputs, reader, tags
from adapters.scemtec.commands.raw import raw
from adapters.scemtec.operations.console import Console

_write_afi = iso15693.write_byte("5C16", "afi")

_HANDLERS: dict[Command, Handler] = {
    catalogue.INFO: reader.info,
    catalogue.DIAGNOSTICS: reader.diagnostics,
    catalogue.SET_OUTPUT: outputs.set_output,
    catalogue.INPUTS: reader.inputs,
    catalogue.RF_ON: reader.rf_on,
    catalogue.RF_OFF: reader.rf_off,
    catalogue.RF_RESET: reader.rf_reset,
    catalogue.GET_TIME: reader.get_time,
    catalogue.SET_TIME: reader.set_time,
    catalogue.SET_ANTENNA: reader.set_antenna,
    catalogue.TUNE_ANTENNA: reader.tune_antenna,
    catalogue.RESET: buffer.reset,
    catalogue.BUFFER_INFO: buffer.buffer_info,
    catalogue.WIPE_BUFFER: buffer.wipe_buffer,
    declarations.SET_KEY: reader.set_key,
    catalogue.RAW: raw,
    catalogue.INVENTORY: tags.inventory,
    catalogue.READ_BLOCKS: tags.read_blocks,
    catalogue.WRITE_BLOCKS: tags.write_blocks,
    catalogue.LOCK_BLOCKS: iso15693.lock_blocks,
    catalogue.SYSTEM_INFO: iso15693.system_info,
    catalogue.SECURITY_STATUS: iso15693.security_status,
    catalogue.WRITE_AFI: _write_afi,
    catalogue.SET_SECURITY: security.by_afi(_write_afi),
    catalogue.LOCK_AFI: iso15693.plain("6C16"),
    catalogue.WRITE_DSFID: iso15693.write_byte("5C17", "dsfid"),
    catalogue.LOCK_DSFID: iso15693.plain("6C17"),
    catalogue.SELECT: iso15693.select,
    catalogue.QUIET: iso15693.quiet,
    catalogue.RESET_TO_READY: iso15693.plain("6C1A"),
    declarations.SET_EAS: iso15693.set_eas,
    declarations.LOCK_EAS: iso15693.plain("6CA9"),
    declarations.EAS_ALARM: tags.eas_alarm,
    catalogue.LOCK_BANK: epc.lock_bank,
    catalogue.KILL: epc.kill,
}


def _apart_from_reads(handler: Handler) -> Handler:
    async def run(console: Console, arguments: Any) -> Result:
        await console.learn_autoexec()
        with console.session.commanding(console.autoexec):
            return await handler(console, arguments)

    return run


COMMANDS = {command: _apart_from_reads(handler) for command, handler in _HANDLERS.items()}
