import json

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from adapters.interface.commands import catalogue
from adapters.interface.commands.declaration import CommandError
from gateway.command_table import all_commands
from gateway.commands.requests import encode_reply, parse_arguments, parse_request
from gateway.requests import request_id

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=4,
)


@given(st.binary() | VALUES.map(lambda value: json.dumps({"id": value, "command": value}).encode()))
@example(b"[" * 30_000)
@example(b'{"id": "a", "command": "info", "x": ' + b"[" * 30_000)
@example(b'{"id": "\\ud800", "command": "info"}')
@example(b'{"id": ' + b"9" * 5000 + b"}")
def test_any_bytes_give_a_request_or_an_error_that_can_be_sent(payload):
    try:
        name, _ = parse_request(payload)
    except CommandError as error:
        reply = json.loads(encode_reply(request_id(payload), error))
    else:
        reply = {"ok": False} if isinstance(name, str) else {}
    assert reply["ok"] is False


@given(st.data())
def test_any_values_give_arguments_or_an_error(data):
    command = data.draw(st.sampled_from(all_commands()))
    names = st.sampled_from([*command.arguments.model_fields, "other"])
    try:
        outcome = parse_arguments(command, data.draw(st.dictionaries(names, VALUES)))
    except CommandError as error:
        outcome = error.code
    assert outcome == "bad_arguments" or isinstance(outcome, command.arguments)


def test_hex_is_taken_as_people_type_it():
    for text in ("E0040150", "e0:04:01:50", " 0xE004 0150 "):
        assert parse_arguments(catalogue.SELECT, {"tag": text}).tag == b"\xe0\x04\x01\x50"


def test_a_password_is_in_no_error_and_no_repr():
    with pytest.raises(CommandError) as caught:
        parse_arguments(catalogue.KILL, {"tag": "30", "password": "C0FFEE1"})
    arguments = parse_arguments(catalogue.KILL, {"tag": "30", "password": "41414141"})
    assert "C0FFEE" not in str(caught.value)
    assert "AAAA" not in repr(arguments)
