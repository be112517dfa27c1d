"""`rfid-gateway demo`: the whole path from reader to subscriber, on loopback."""

import asyncio
from importlib.util import find_spec

import click

from gateway.cli.examples import examples
from gateway.cli.printer import Printer
from gateway.cli.terminal import stop_on_signals
from gateway.demo.runner import READERS, Demo, DemoError

_PORT = click.IntRange(0, 0xFFFF)


@click.command(epilog=examples("demo", "demo --json --count 10"))
@click.option("--json", "as_json", is_flag=True, help="Print each event as it is published.")
@click.option("--count", type=click.IntRange(1), help="Stop after this many events.")
@click.option(
    "--mqtt-port", type=_PORT, default=1883, show_default=True, help="If taken, a free one is used."
)
@click.option(
    "--http-port", type=_PORT, default=9464, show_default=True, help="If taken, a free one is used."
)
def demo(as_json: bool, count: int | None, mqtt_port: int, http_port: int) -> None:
    """See the gateway work, with no reader or broker.

    Runs a broker, simulated readers and the real gateway on loopback, plays a day in a library,
    and prints the events that a subscriber receives, until Ctrl-C.
    """
    if find_spec("amqtt") is None:
        raise click.ClickException(
            "the demo needs its embedded broker, amqtt: install rfid-gateway with its 'demo' "
            "extra, or run `make demo` in a checkout"
        )

    async def run() -> None:
        stop = stop_on_signals()
        printer = Printer(stop, as_json=as_json, count=count, names=[name for name, *_ in READERS])
        await Demo(stop, printer.print).run(mqtt_port, http_port)

    try:
        asyncio.run(run())
    except DemoError as error:
        raise click.ClickException(str(error)) from None
