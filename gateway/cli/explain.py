"""`rfid-gateway explain`: what the bytes of a reader mean, with no reader and no configuration."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from typing import Any, BinaryIO

import click

from gateway.cli.examples import examples

EXIT_BAD_INPUT = 2
_LINES_AT_ONCE = 1000


@click.command(
    epilog=examples(
        "explain capture.txt",
        "explain capture.txt --set pc_word=true --events",
        "explain --model feig-cpr",
    )
)
@click.argument("file", type=click.File("rb"), default="-")
@click.option("--model", metavar="MODEL", help="In place of the capture's, or of a guess.")
@click.option("--mode", metavar="MODE", help="Likewise.")
@click.option(
    "--set",
    "assignments",
    metavar="KEY=VALUE",
    multiple=True,
    help="A key of the reader's table, to see what it would change.",
)
@click.option("--all", "everything", is_flag=True, help="Also show frames that only repeat.")
@click.option("--events", is_flag=True, help="Print only the events, as lines of JSON.")
def explain(
    file: BinaryIO,
    model: str | None,
    mode: str | None,
    assignments: tuple[str, ...],
    everything: bool,
    events: bool,
) -> None:
    """Name the frames in a capture or in hex, and give their events.

    FILE is a capture, a debug log, or bytes as pasted from a forum, a log window or a hex dump.
    Without it, or with -, standard input is read: run it, and paste the bytes.
    """
    from adapters.interface.errors import reason
    from adapters.interface.settings import plain_word
    from gateway.capture import explanation, listing
    from gateway.capture.file import InputError
    from gateway.logs import printable

    chosen = {"model": plain_word(model), "mode": mode}
    given = dict(map(_assignment, assignments)) | {
        key: each for key, each in chosen.items() if each
    }
    if file.isatty():
        click.echo("Paste the bytes, then press Enter and Ctrl-D.", err=True)
    try:
        contents = explanation.read(file.read(explanation.MAX_INPUT_BYTES + 1))
        settings = explanation.settings_for(contents, given)
    except (InputError, OSError) as error:
        why = reason(error) if isinstance(error, OSError) else error
        click.echo(printable(f"{getattr(file, 'name', '<stdin>')}: {why}"), err=True)
        sys.exit(EXIT_BAD_INPUT)
    explained = explanation.explain(contents, settings)
    if events:
        _print(listing.event_line(event) for each in explained for event in each.events)
    else:
        _print(listing.listing(contents, settings, explained, everything=everything))
    for warning in contents.warnings:
        click.echo(printable(f"warning: {warning}"), err=True)


def _assignment(text: str) -> tuple[str, Any]:
    """The value as in the configuration, or as a bare word."""
    import tomllib

    key, equals, value = (each.strip() for each in text.partition("="))
    if not (key and equals):
        raise click.UsageError(
            f"--set takes KEY=VALUE, such as pc_word=true, and not {text[:64]!a}"
        )
    with suppress(ValueError, RecursionError):
        if value.startswith(("[", "{", '"', "'")):
            return key, tomllib.loads(f"value = {value}")["value"]
    return key, value


def _print(lines: Iterable[str]) -> None:
    encoding, lines = sys.stdout.encoding or "utf-8", iter(lines)
    try:
        while some := list(islice(lines, _LINES_AT_ONCE)):
            click.echo("\n".join(some).encode(encoding, "backslashreplace"))
    except BrokenPipeError:  # As with `| head`. Python flushes once more when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
