"""`rfid-gateway collect`: every gateway's events into a database."""

import asyncio
import gc
import sys
from pathlib import Path

import click
import structlog

from adapters.common.tasks import race
from gateway import logs, stderr
from gateway.cli.examples import examples
from gateway.cli.options import EXIT_BAD_CONFIG
from gateway.cli.run import GC_THRESHOLD
from gateway.cli.terminal import stop_on_signals
from gateway.collect.collector import Collector
from gateway.collect.sqlite import SqliteStore
from gateway.collect.store import Store, TargetError
from gateway.settings import ConfigError, MqttSettings
from gateway.settings.certificates import UNVERIFIED
from gateway.settings.loader import load_mqtt
from gateway.settings.tables import absolute_path, check_name

_FILE = click.Path(path_type=Path, readable=False)


@click.command(
    epilog=examples(
        "collect --broker mqtt://127.0.0.1:1883 --into events.db",
        "collect --config gateway.toml --into postgresql:///rfid",
    )
)
@click.option("--broker", multiple=True, metavar="URL", help="Repeat it for a cluster's nodes.")
@click.option(
    "--into",
    required=True,
    envvar="RFID_COLLECT_INTO",
    show_envvar=True,
    metavar="TARGET",
    help="An SQLite file, or a postgresql:// URL.",
)
@click.option("--config", type=_FILE, metavar="FILE", help="Take [mqtt] from this file.")
@click.option("--topic-prefix", metavar="TOPIC", help="As the gateways have it.  [default: rfid]")
@click.option("--username", metavar="NAME", help="For the login to the broker.")
@click.option("--password-file", type=_FILE, metavar="FILE", help="Holds that login's password.")
@click.option("--ca-file", type=_FILE, metavar="FILE", help="The CAs of the broker's certificate.")
@click.option("--cert-file", type=_FILE, metavar="FILE", help="A client certificate, as PEM.")
@click.option("--key-file", type=_FILE, metavar="FILE", help="That certificate's private key.")
@click.option("--client", metavar="NAME", help="Its name at the broker. By default one of its own.")
def collect(
    broker: tuple[str, ...], into: str, config: Path | None, client: str | None, **keys: object
) -> None:
    """Store every gateway's events in a database, each once.

    It fetches from the gateways what the broker has dropped, and says what is gone for good. The
    keys of [mqtt] can also be set as for the gateway, such as by RFID_GATEWAY_MQTT__PASSWORD.
    """
    stderr.QUEUE.install()
    settings = _settings(config, broker, keys)
    try:
        client = client if client is None else check_name(client)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--client") from None
    try:
        store = _store(into.strip())
    except (TargetError, ValueError) as error:
        raise click.BadParameter(str(error), param_hint="--into") from None
    logs.configure("info", "auto")
    if not settings.verify:
        structlog.get_logger().warning(UNVERIFIED)
    collector = Collector(settings, store, client)

    async def run() -> None:
        await race(stop_on_signals().wait(), collector.run())

    gc.freeze()
    gc.set_threshold(GC_THRESHOLD)
    try:
        asyncio.run(run())
    except TargetError as error:
        raise click.ClickException(f"cannot collect into {store}: {error}") from None
    structlog.get_logger().info("stopped", stored=collector.stored, repeats=collector.repeats)


def _settings(
    config: Path | None, broker: tuple[str, ...], keys: dict[str, object]
) -> MqttSettings:
    options: dict[str, tuple[str, object]] = {"url": ("--broker", list(broker))} if broker else {}
    for key, value in keys.items():
        if value is not None:
            # Relative to where we are, and not to the configuration.
            given = str(value.expanduser().absolute()) if isinstance(value, Path) else value
            options[key] = f"--{key.replace('_', '-')}", given
    try:
        return load_mqtt(config, options)
    except ConfigError as error:
        for mistake in error.mistakes:
            click.echo(f"{click.format_filename(config or 'Error')}: {mistake}", err=True)
        sys.exit(EXIT_BAD_CONFIG)


def _store(target: str) -> Store:
    scheme, is_url, rest = target.partition("://")
    if not is_url and "password=" not in target and target != ":memory:":
        return SqliteStore(absolute_path(target, Path()))
    if scheme.lower() not in ("postgresql", "postgres"):
        raise TargetError("it must be the path of an SQLite file, or a postgresql:// URL")
    try:
        from gateway.collect.postgresql import PostgresqlStore
    except ImportError:
        raise TargetError(
            "PostgreSQL needs psycopg: install rfid-gateway with its 'postgresql' extra, or beside "
            "the package run `sudo apt install python3-psycopg`"
        ) from None
    return PostgresqlStore(f"postgresql://{rest}")
