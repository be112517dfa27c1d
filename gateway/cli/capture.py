"""`rfid-gateway reader capture`."""

import asyncio
import signal
import sys
from collections.abc import Generator
from contextlib import closing, nullcontext
from io import TextIOWrapper
from pathlib import Path
from typing import TextIO

import click

from adapters.interface.errors import reason
from gateway.capture import file
from gateway.capture.capture import HOLDS_TAG_IDS, MAX_BYTES, MAX_SECONDS, NO_BYTES
from gateway.cli.examples import examples
from gateway.cli.output import check_replaceable, create
from gateway.cli.target import Target, reader_target
from gateway.cli.unreached import refuse_if_held
from gateway.control.capture import Progress, TakeCapture, without_service
from gateway.control.wire import ControlError
from gateway.logs import printable

_NO_SERVICE = (
    "No gateway runs, so nothing is stored. The reader keeps the reads that it holds for "
    "a clear or an acknowledgement; any others will be in this file only."
)


def _check_seconds(_context: click.Context, _option: click.Parameter, seconds: float) -> float:
    if not 0 < seconds <= MAX_SECONDS:
        raise click.BadParameter(f"must be above 0, and at most {MAX_SECONDS}")
    return seconds


@click.command(epilog=examples("reader capture gate --seconds 30 --out capture.txt"))
@reader_target
@click.option(
    "--seconds",
    type=float,
    default=30,
    show_default=True,
    metavar="N",
    callback=_check_seconds,
    help=f"At most {MAX_SECONDS}. It ends sooner at {MAX_BYTES >> 20} MiB, or with Ctrl-C.",
)
@click.option(
    "--out",
    type=click.Path(dir_okay=False, readable=False, allow_dash=True, path_type=Path),
    required=True,
    metavar="FILE",
    help="A text file for `explain` and for bug reports; - is standard output.",
)
def capture(target: Target, seconds: float, out: Path) -> None:
    """Record the bytes to and from a reader, without passwords and keys."""
    to_file = str(out) != "-"
    try:
        if to_file:
            check_replaceable(out, "capture", file.FIRST_LINE.encode())
        with closing(_steps(target, seconds)) as steps:
            last = next(steps)  # A refusal must not cost the file that is there.
            with (
                TextIOWrapper(create(out), "utf-8")
                if to_file
                else nullcontext(sys.stdout) as output
            ):
                _say(f"Recording {target.name} for {seconds:g} s; do now what goes wrong.")
                last = _write(output, last, steps)
    except OSError as error:
        raise click.ClickException(f"cannot write {out}: {reason(error)}") from None
    _sum_up(target.name, out, last)


def _steps(target: Target, seconds: float) -> Generator[Progress, None, None]:
    if target.service:
        if target.settings.port != target.gateway_settings.readers[target.name].port:
            raise click.UsageError("the running gateway records its own links; leave --port out")
        if target.needs_reload:
            _say(
                f"The gateway does not run {target.name} as its table now says; reload it for that."
            )
        yield from target.service.follow(TakeCapture(target.name, seconds), Progress)
        return
    if target.settings.port:
        refuse_if_held(target.settings.port, target.gateway_settings)
    _say(_NO_SERVICE)
    steps = without_service(target.name, target.settings, seconds)

    async def step() -> Progress | None:
        return await anext(steps, None)

    with asyncio.Runner() as runner:
        while progress := runner.run(step()):
            yield progress


def _write(output: TextIO, last: Progress, steps: Generator[Progress, None, None]) -> Progress:
    """However it ends, the file says so in its last line."""
    stopped: list[int] = []
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    before = [signal.signal(each, lambda number, _: stopped.append(number)) for each in numbers]
    try:
        while True:
            output.write(last.text)
            output.flush()
            if last.done:
                return last
            if stopped:
                last.cut = "it was stopped by the user"
                break
            last = next(steps)
    except (ControlError, StopIteration):
        last.cut = "the gateway has stopped, or has given up on this command as too slow"
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
    output.write(file.text_line(last.elapsed_s, f"cut: {last.cut}") + "\n")
    return last


def _sum_up(name: str, out: Path, last: Progress) -> None:
    for problem in last.problems:
        _say(f"{name}: {problem}")
    if last.cut:
        _say(f"The capture was cut after {last.elapsed_s:.1f} s: {last.cut}.")
    if not last.bytes_seen:
        raise click.ClickException(f"{name}: no byte was sent or received; {out} says only that")
    if str(out) != "-":
        _say(f"Wrote {last.bytes_seen:,} bytes of traffic. Next: rfid-gateway explain {out}")
    if last.shows_bytes:
        _say(f"warning: it {HOLDS_TAG_IDS}. Passwords and keys are left out.")
    else:
        _say(f"warning: it has only times and sizes: {NO_BYTES}.")


def _say(text: str) -> None:
    click.echo(printable(text), err=True)
