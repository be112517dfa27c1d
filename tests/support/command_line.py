"""The command line in the test's own process, on a `Gateway`'s configuration."""

import json
import shlex

from click.testing import CliRunner

from gateway.cli import main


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
