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

from adapters.errors import reason
from gateway.cli.options import config_option, load_or_exit
from gateway.journal import JournalError
from gateway.journal.errors import DamageError
from gateway.journal.viewer import Viewer
from gateway.settings.mistakes import suggest

state_dir_option = click.option(
    "--state-dir",
    type=click.Path(path_type=Path, readable=False),
    metavar="FOLDER",
    help="The journal's folder, in place of a configuration.",
)


@click.group()
def journal() -> None:
    """Look at the events that wait for the broker. Safe beside a running gateway."""


@journal.command()
@config_option
@state_dir_option
@click.option("--json", "as_json", is_flag=True, help="For programs.")
def status(config: Path, state_dir: Path | None, as_json: bool) -> None:
    """Show the backlog's size and age."""
    with _viewing(config, state_dir) as viewer:
        backlogs = viewer.backlogs()
    now = time.time()
    ages_s = [max(0, round(now - (each.oldest_received or now), 1)) for each in backlogs]
    pending = sum(each.events for each in backlogs)
    if as_json:
        readers = {
            each.reader: {
                "pending_events": each.events,
                "oldest_age_s": age_s,
                "seq": each.last_seq,
            }
            for each, age_s in zip(backlogs, ages_s, strict=True)
        }
        totals = {"pending_events": pending, "oldest_age_s": max(ages_s, default=0)}
        about = {"stream": viewer.stream, "used_bytes": viewer.used_bytes}
        click.echo(json.dumps(about | totals | {"readers": readers}))
        return
    click.echo(
        f"{pending:,} events wait in {viewer.used_bytes / 2**20:.1f} MB; stream {viewer.stream}"
    )
    numbers = (Column(title, justify="right") for title in ("WAITING", "OLDEST", "LAST SEQ"))
    table = Table(Column("READER", overflow="fold"), *numbers, box=None, pad_edge=False)
    for each, age_s in zip(backlogs, ages_s, strict=True):
        age = str(timedelta(seconds=int(age_s))) if each.events else ""
        table.add_row(each.reader, f"{each.events:,}", age, str(each.last_seq))
    Console(markup=False).print(table)


@journal.command()
@config_option
@state_dir_option
@click.option("--reader", "readers", multiple=True, metavar="NAME", help="Only this reader's.")
def export(config: Path, state_dir: Path | None, readers: tuple[str, ...]) -> None:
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
                output.writelines(payload + b"\n" for payload in viewer.events(name))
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
