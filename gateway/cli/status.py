"""`rfid-gateway status`: is it working, and if not, what is to be done?"""

import shutil
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

import click
import msgspec

from gateway.cli.examples import examples
from gateway.cli.options import config_option, state_dir_option
from gateway.cli.printer import details
from gateway.cli.running import find_service
from gateway.control.status import ReaderSummary, ShowStatus, Status
from gateway.control.wire import ControlError
from gateway.logs import printable
from gateway.settings import ConfigError, load
from gateway.settings.loader import state_dir_of

MIN_COLUMNS = 30
_STATE_COLUMNS = 11
_UNITS = (("d", 86_400), ("h", 3600), ("min", 60))


@click.command(epilog=examples("status", "status --json"))
@config_option
@state_dir_option
@click.option("--json", "as_json", is_flag=True, help="For programs.")
def status(config: Path, state_dir: Path | None, as_json: bool) -> None:
    """Show the broker, the backlog and each reader, with what to do about any problem.

    Exits with 0 if the gateway is ready, and otherwise with 1.
    """
    folder, running = state_dir or state_dir_of(config), None
    try:
        if service := find_service(config, folder):
            found = service.ask(ShowStatus(), Status)
            click.echo(msgspec.json.encode(found) if as_json else "\n".join(_lines(found)))
            sys.exit(not found.ready)
        running, problems = False, _why_not_running(config, folder)
    except ControlError as error:
        problems = [str(error)]
    if as_json:
        click.echo(msgspec.json.encode({"ready": False, "running": running, "problems": problems}))
    else:
        click.echo("\n".join(map(printable, problems)))
    sys.exit(1)


def _why_not_running(config: Path, folder: Path) -> list[str]:
    try:
        load(config, unseen=[])
    except ConfigError as error:
        mistakes = [printable(f"{config}: {mistake}") for mistake in error.mistakes]
        if not config.is_file():  # Then the folder is only a guess.
            return [f"{mistakes[0]}. If it is there, use sudo."]
        return [printable(f"No gateway runs on {folder}. First mend this:"), *mistakes]
    return [
        printable(f"No gateway runs on {folder}."),
        "Start it with `sudo systemctl start rfid-gateway`. "
        "`journalctl -u rfid-gateway -e` shows why it stopped.",
        "If one runs with another state folder, name that with --state-dir.",
    ]


def _lines(found: Status) -> Iterator[str]:
    broker, journal = found.broker, found.journal
    width = max(map(len, ["journal", *found.readers])) + 2
    # A pipe gets whole lines, which can be searched.
    columns = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize

    def wrapped(text: str, indent: int) -> str:
        lines = textwrap.wrap(
            printable(text), max(columns - indent, MIN_COLUMNS), break_on_hyphens=False
        )
        return ("\n" + " " * indent).join(lines)

    def row(name: str, state: str, good: bool, text: str) -> str:
        coloured = click.style(f"{state:<{_STATE_COLUMNS}}", fg="green" if good else "red")
        return f"{name:<{width}}{coloured}{wrapped(text, width + _STATE_COLUMNS)}"

    def problems(texts: list[str]) -> Iterator[str]:
        for text in texts:
            yield click.style(f"{'':<{width}}! {wrapped(text, width + 2)}", fg="yellow")

    about = f"{found.gateway}, version {found.version}, up for {_duration(found.uptime_s)}"
    yield row("gateway", "ready" if found.ready else "not ready", found.ready, about)
    yield from problems(found.problems)
    yield row("broker", "connected" if broker.connected else "away", broker.connected, broker.url)
    yield from problems(broker.problems)
    waiting = journal.pending_events
    backlog = f"{waiting:,} waiting, the oldest for {_duration(journal.oldest_age_s)}"
    room = f"{journal.kept_events:,} kept; room for {journal.room_bytes / 2**20:,.0f} MB"
    state, good = "backlog" if journal.oldest_age_s else "ok", not journal.oldest_age_s
    yield row("journal", state, good, f"{backlog if waiting else 'nothing waiting'}; {room}")
    yield ""
    for name, reader in found.readers.items():
        state = "ready" if reader.ready else "not ready" if reader.online else "offline"
        yield row(name, state, reader.ready, f"{reader.model}, {reader.mode}; {_last_read(reader)}")
        yield from problems([*reader.problems, *_losses(reader)])
    if not found.readers:
        yield "No readers yet. `rfid-gateway probe PORT` finds one, and offers to add it."
    elif not found.ready:
        yield "\nTo ask for help: rfid-gateway support --out support.zip"


def _last_read(reader: ReaderSummary) -> str:
    if reader.last_read is None or reader.last_read_age_s is None:
        return "no read since the start"
    shown = {key: value for key, value in reader.last_read.items() if key != "data"}
    return f"last read {_duration(reader.last_read_age_s)} ago: {details(shown)}"


def _losses(reader: ReaderSummary) -> list[str]:
    counts = ", ".join(f"{cause} {count:,}" for cause, count in reader.lost.items())
    return [f"announced as lost since the start: {counts}"] if counts else []


def _duration(seconds: int) -> str:
    unit, size = next(((unit, size) for unit, size in _UNITS if seconds >= 2 * size), ("s", 1))
    return f"{seconds // size} {unit}"
