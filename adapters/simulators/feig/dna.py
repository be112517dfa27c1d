"""ICODE DNA authentication with keys that the reader holds (LR1002 7.15, 8.1.14).

Nothing is encrypted: the host sees only whether the reader's key and the tag's are the same.
"""

from adapters.simulators.blocks import NOT_SUPPORTED
from adapters.simulators.cards import IcodeDna
from adapters.simulators.feig.addressing import UID_LF, Arguments
from adapters.simulators.feig.field import TagField
from adapters.simulators.feig.frames import Reply, Status
from adapters.simulators.presence import Presence
from adapters.simulators.tags import TagError

KEY_SLOTS = 4
KEY_BYTES = 16

_EEPROM, _AES = 0x01, 5
# AUTH_MODE
_KEY_IN_HOST, _NO_RESPONSE_LENGTH, _CRYPTO_TIME = 0x80, 0x08, 0x04
_AES_128 = 0x00  # CSI
_TAM1, _MAM1 = 0x00, 0x80
_MESSAGE_BYTES = {_TAM1: (2, 12), _MAM1: (3,)}
# PURPOSE_MAM2
_STANDARD, _SHOW_UNTIL_RESET, _HIDE, _SHOW, _DESTROY = _PURPOSES = 0, 8, 9, 10, 11


class DnaCommands:
    def __init__(self, field: TagField) -> None:
        self._field = field
        self.keys: dict[int, bytes] = {}

    def store_key(self, data: bytes) -> Reply:
        arguments = Arguments(data)
        location, slot, method = arguments.take(3)
        key = arguments.counted()
        arguments.end()
        if (location, method, len(key)) != (_EEPROM, _AES, KEY_BYTES) or slot >= KEY_SLOTS:
            return Reply(Status.PARAMETER_RANGE)
        self.keys[slot] = key
        return Reply()

    def authenticate(self, arguments: Arguments) -> Reply:
        target = arguments.target(UID_LF)
        mode, suite = arguments.take(2)
        arguments.take(bool(mode & _CRYPTO_TIME) + 2 * (not mode & _NO_RESPONSE_LENGTH))
        message = arguments.take(arguments.number(2))
        arguments.end()
        if mode & _KEY_IN_HOST:
            return Reply(Status.NOT_AVAILABLE)
        if not message or len(message) not in _MESSAGE_BYTES.get(message[0], ()):
            return Reply(Status.PARAMETER_RANGE)
        slot, purpose = message[1], message[2] if message[0] == _MAM1 else _STANDARD
        if slot >= KEY_SLOTS or purpose not in _PURPOSES:
            return Reply(Status.PARAMETER_RANGE)
        presence = target.find(self._field, "iso15693", hidden_too=True)
        if not isinstance(presence.tag, IcodeDna) or suite != _AES_128:
            raise TagError(NOT_SUPPORTED)
        if self.keys.get(slot) != presence.tag.keys[slot]:
            return Reply(Status.AUTHENT_ERROR)
        _apply_purpose(presence, presence.tag, purpose)
        return Reply(data=bytes(2))  # DATA_LEN


def _apply_purpose(presence: Presence, tag: IcodeDna, purpose: int) -> None:
    if purpose == _DESTROY:
        tag.killed = True
    elif purpose != _STANDARD:
        presence.revealed = purpose == _SHOW_UNTIL_RESET
        tag.private = tag.private if presence.revealed else purpose == _HIDE
