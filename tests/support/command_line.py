"""The command line in the test's own process, on a `Gateway`'s configuration."""

import json
import shlex
import socket

from click.testing import CliRunner

from gateway.cli import main
from gateway.control.wire import address
from tests.support.waiting import TIMEOUT_S


def run(gateway, line, *, status=0, answers=None):
    """The configuration is taken as it was last written."""
    arguments = [*shlex.split(line), "--config", str(gateway.folder / "gateway.toml")]
    result = CliRunner().invoke(main, arguments, input=answers, catch_exceptions=False)
    assert status in (None, result.exit_code), f"{line}: {result.output}"
    return result


def status_of(gateway):
    result = run(gateway, "status --json", status=None)
    found = json.loads(result.stdout)
    assert result.exit_code == (0 if found["ready"] else 1)
    return found


def connect(cleanup, gateway):
    """A connection to its control socket, and a function that gives its next message."""
    connection = cleanup.enter_context(socket.socket(socket.AF_UNIX))
    connection.settimeout(TIMEOUT_S)
    with address(gateway.state_dir) as name:
        connection.connect(name)
    lines = cleanup.enter_context(connection.makefile("rb"))
    return connection, lambda: json.loads(lines.readline())
