"""`rfid-gateway journal …`."""

import json
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path

import click
from rich.console import Console
from rich.table import Column, Table

from adapters.interface.errors import reason
from gateway.cli.examples import examples
from gateway.cli.options import config_option, load_or_exit, state_dir_option
from gateway.journal import JournalError
from gateway.journal.errors import DamageError
from gateway.journal.viewer import Viewer
from gateway.settings.mistakes import suggest


@click.group(epilog=examples("journal status", "journal export"))
def journal() -> None:
    """Look at the events that wait or are kept. Safe beside a running gateway."""


@journal.command(epilog=examples("journal status --json"))
@config_option
@state_dir_option
@click.option("--json", "as_json", is_flag=True, help="For programs.")
def status(config: Path, state_dir: Path | None, as_json: bool) -> None:
    """Show how many events wait and are kept, and how old they are."""
    with _viewing(config, state_dir) as viewer:
        backlogs = viewer.backlogs()
    pending, kept = sum(each.events for each in backlogs), sum(each.kept for each in backlogs)
    if as_json:
        readers = {
            each.reader: {
                "pending_events": each.events,
                "oldest_age_s": _age_s(each.oldest_received),
                "seq": each.last_seq,
                "kept_events": each.kept,
                "oldest_kept_age_s": _age_s(each.oldest_kept_received),
            }
            for each in backlogs
        }
        oldest_s = max((each["oldest_age_s"] for each in readers.values()), default=0)
        totals = {"pending_events": pending, "oldest_age_s": oldest_s, "kept_events": kept}
        about = {"stream": viewer.stream, "used_bytes": viewer.used_bytes}
        click.echo(json.dumps(about | totals | {"readers": readers}))
        return
    size = f"{viewer.used_bytes / 2**20:.1f} MB"
    click.echo(f"{pending:,} events wait and {kept:,} are kept in {size}; stream {viewer.stream}")
    titles = ("WAITING", "OLDEST", "LAST SEQ", "KEPT", "OLDEST KEPT")
    numbers = (Column(title, justify="right") for title in titles)
    table = Table(Column("READER", overflow="fold"), *numbers, box=None, pad_edge=False)
    for each in backlogs:
        waiting = f"{each.events:,}", _age(each.oldest_received), str(each.last_seq)
        table.add_row(each.reader, *waiting, f"{each.kept:,}", _age(each.oldest_kept_received))
    Console(markup=False).print(table)


def _age_s(received: float | None) -> float:
    return 0 if received is None else max(0, round(time.time() - received, 1))


def _age(received: float | None) -> str:
    return "" if received is None else str(timedelta(seconds=int(_age_s(received))))


@journal.command(epilog=examples("journal export --reader gate --kept"))
@config_option
@state_dir_option
@click.option("--reader", "readers", multiple=True, metavar="NAME", help="Only this reader's.")
@click.option("--kept", is_flag=True, help="Also the delivered events that are kept.")
def export(config: Path, state_dir: Path | None, readers: tuple[str, ...], kept: bool) -> None:
    """Print the waiting events as JSON Lines. They stay in the journal."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    output = sys.stdout.buffer
    with _viewing(config, state_dir) as viewer:
        known = [each.reader for each in viewer.backlogs()]
        for name in set(readers).difference(known):
            advice = suggest(name, known) if known else "it is empty"
            raise click.UsageError(f"the journal has no reader {name!r}; {advice}")
        try:
            for name in readers or known:
                output.writelines(event + b"\n" for event in viewer.events(name, kept=kept))
            output.flush()
        except OSError as error:
            raise click.ClickException(f"cannot write the events: {reason(error)}") from None


@contextmanager
def _viewing(config: Path, state_dir: Path | None) -> Iterator[Viewer]:
    folder = state_dir or load_or_exit(config, files_of=[]).gateway.state_dir
    try:
        with closing(Viewer(folder)) as viewer:
            yield viewer
    except DamageError as damage:
        text = f"the journal in {folder} is damaged: {damage}; a gateway that runs on it rescues it"
        raise click.ClickException(text) from None
    except JournalError as error:
        text = f"cannot read the journal in {folder}: {error}"
        if isinstance(error.__cause__, FileNotFoundError):
            text += "; has a gateway run on this folder? Name another with --state-dir"
        raise click.ClickException(text) from None
