import pytest

from gateway.command_table import all_commands
from gateway.commands.digest import Digest
from gateway.commands.requests import parse_arguments

COMMANDS = {command.name: command for command in all_commands()}
TAG = {"tag": "E004015012345678"}


def digest(name, **values):
    return Digest.of(name, parse_arguments(COMMANDS[name], values))


def test_spelling_and_defaults_make_no_other_request():
    spelt_out = digest("read_blocks", count="2", first_block=0, tag="e0:04:01:50:12:34:56:78")
    assert spelt_out.matches(digest("read_blocks", **TAG, count=2))


def test_another_command_or_value_does_even_after_a_restart():
    digests = [
        digest("rf_on"),
        digest("rf_off"),
        *(digest("write_blocks", **TAG, data=data) for data in ("00000001", "00000002")),
        digest("write_blocks", **TAG, data="00000001", password="00000001"),
    ]
    assert len({each.without_secrets for each in digests}) == len(digests)


@pytest.mark.parametrize(
    ("name", "secret", "others"),
    [
        ("kill", "password", TAG),
        ("set_key", "key", {}),
        ("apdu", "apdus", TAG),
        ("mifare_write", "data", TAG | {"first_block": 7}),
        ("raw", "data", {"function": "A0"}),
        ("write_blocks", "data", TAG | {"bank": "reserved"}),
    ],
)
def test_a_secret_counts_in_memory_and_leaves_no_trace_in_what_is_stored(name, secret, others):
    one, other = (digest(name, **others, **{secret: each}) for each in ("00112233", "4455667788"))
    assert not one.matches(other)
    assert one.without_secrets == other.without_secrets
    assert one.matches(Digest(one.without_secrets))
