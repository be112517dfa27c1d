"""How a build fails."""

import subprocess
from pathlib import Path

import click


class BuildError(click.ClickException):
    """The package cannot be built, or must not be."""


def run(*command: str | Path) -> str:
    """Returns what the command prints."""
    try:
        result = subprocess.run(command, capture_output=True, text=True)
    except FileNotFoundError:
        raise BuildError(f"{command[0]} is not installed") from None
    if result.returncode:
        raise BuildError(f"`{' '.join(map(str, command))}` failed:\n{result.stderr.strip()}")
    return result.stdout
