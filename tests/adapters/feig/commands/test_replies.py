"""Whatever a reader answers, a command ends with a result or with an error in words."""

import asyncio
from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.common.null_sink import NullSink
from adapters.feig.operations.console import Console
from adapters.feig.operations.queries import Queries
from adapters.feig.protocol import codes
from adapters.feig.protocol.frames import Frame
from adapters.feig.session import Session
from adapters.interface.commands.declaration import CommandError
from adapters.interface.errors import ReaderError
from adapters.registry import MODELS

VICINITY, CARD, EPC = "E004010000000001", "04030201", "30000001"
FIELD = bytes.fromhex("00 02 04 0000 00000001020304 84 0004" + EPC)
ARGUMENTS = {
    "output": "relay1",
    "antenna": 1,
    "function": "B0",
    "data": "00" * 16,
    "area": "user",
    "password": "00000001",
    "apdus": "00A40400",
    "block": 4,
    "first_block": 4,
    "armed": True,
}
COMMANDS = [
    (model, each) for model in ("feig-lr1002", "feig-cpr") for each in MODELS[model].commands
]
PAYLOADS = st.builds(
    bytes.__add__,
    st.sampled_from([b"", b"\x00", b"\x00", b"\x00\x01\x10", b"\x03", b"\x84", b"\x94", b"\x95"]),
    st.binary(max_size=20),
)


class Babbler:
    """A session whose reader lists two tags, and otherwise answers with `payload`."""

    advanced = True

    def __init__(self, model, payload):
        self.settings = MODELS[model].settings(model=model, mode="host", port="tcp://127.0.0.1:1")
        self._payload = payload

    insist = Session.insist

    async def request(self, command, payload=b"", *, busy_s=0, follow=None):
        finding = command == codes.TAG_COMMAND and {b"\x01": FIELD, b"\x25": b"\0"}.get(payload[:1])
        reply = Frame(0, command, finding or self._payload)
        return None if follow and follow(reply) is not None else reply


@settings(max_examples=30)
@given(PAYLOADS, st.sampled_from([VICINITY, CARD, EPC]))
def test_no_reply_makes_a_command_crash(payload, tag):
    async def give_all():
        for model, command in COMMANDS:
            key = "00" * (16 if model == "feig-lr1002" else 6)
            known = ARGUMENTS | {"tag": tag, "key": key, "value": "01", "armed": True}
            fields = command.arguments.model_fields
            needed = {name: known[name] for name in fields if fields[name].is_required()}
            console = Console(Queries("gate", Babbler(model, payload), NullSink()), NullSink())
            with suppress(CommandError, ReaderError):
                result = await MODELS[model].commands[command](console, command.arguments(**needed))
                assert isinstance(result, dict)

    asyncio.run(give_all())
