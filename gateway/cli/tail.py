"""`rfid-gateway tail`: follow a gateway's events on the broker."""

import asyncio
import secrets
from itertools import cycle
from pathlib import Path

import click

from adapters.common.tasks import Backoff, race
from gateway.cli.examples import examples
from gateway.cli.options import config_option, load_or_exit
from gateway.cli.printer import Printer
from gateway.cli.terminal import stop_on_signals
from gateway.mqtt.client import BrokerError, Login
from gateway.mqtt.dialer import Dialer
from gateway.mqtt.topics import Topics
from gateway.settings import MqttSettings
from gateway.settings.mistakes import suggest


@click.command(epilog=examples("tail", "tail --reader gate --json --count 10"))
@config_option
@click.option("--reader", "readers", multiple=True, metavar="NAME", help="Only this reader's.")
@click.option("--json", "as_json", is_flag=True, help="One event a line, as JSON.")
@click.option("--count", type=click.IntRange(min=1), metavar="N", help="Stop after N events.")
def tail(config: Path, readers: tuple[str, ...], as_json: bool, count: int | None) -> None:
    """Show the gateway's events as they reach the broker."""
    settings = load_or_exit(config, files_of=[("mqtt",)])
    for name in readers:
        if name not in settings.readers:
            raise click.UsageError(f"no reader {name!r}; {suggest(name, settings.readers)}")
    topics = Topics(settings.mqtt.topic_prefix, settings.gateway.id)
    names = readers or ["+"]
    filters = [topic for name in names for topic in (topics.events(name), topics.event(name, "+"))]

    async def run() -> None:
        stop = stop_on_signals()
        printer = Printer(stop, as_json=as_json, count=count, names=settings.readers)
        await race(stop.wait(), _follow(settings.mqtt, filters, printer))

    asyncio.run(run())


async def _follow(settings: MqttSettings, filters: list[str], printer: Printer) -> None:
    """A broker that is away at the start is an error. Later it is waited for."""
    # With the gateway's own client id, the broker would drop the gateway.
    login = Login(f"rfid-tail-{secrets.token_hex(4)}", settings.username, settings.password)
    dialer, backoff = Dialer(settings, login), Backoff()
    trouble, has_connected = "", False

    def subscribed(topic: str, *, granted: bool) -> None:
        if not granted:
            click.echo(f"The broker refuses {topic}", err=True)
        elif topic.endswith("+"):  # That for its batches came first.
            click.echo(f"Following {topic}", err=True)

    for attempt, url in enumerate(cycle(settings.url), 1):
        try:
            connection = await dialer.dial(url)
            has_connected, trouble = True, ""
            backoff.reset()
            connection.on_message = lambda message: printer.print(bytes(message.payload))
            try:
                for topic in filters:
                    connection.subscribe(topic, subscribed)
                await connection.watch()
            finally:
                connection.close(send_disconnect=True)
        except BrokerError as error:
            if not has_connected and attempt == len(settings.url):
                raise click.ClickException(str(error)) from None
            if not trouble:
                click.echo(trouble := str(error), err=True)
        await asyncio.sleep(backoff.next_s())
