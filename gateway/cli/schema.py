"""`rfid-gateway schema`: the contract, for validators, editors and code generators."""

import json
from collections.abc import Callable

import click

from gateway.cli.examples import examples
from gateway.cli.options import warn_of_failed_plugins
from gateway.contract import accepted, published
from gateway.contract.asyncapi import asyncapi
from gateway.contract.parts import Schema

# The gateway itself refuses unknown keys in what it takes, so those schemas are always strict.
DOCUMENTS: dict[str, Callable[..., Schema]] = {
    "event": published.event,
    "batch": published.batch,
    "gateway-status": published.gateway_status,
    "reader-status": published.reader_status,
    "request": lambda strict: accepted.request(),
    "reply": published.reply,
    "history-request": lambda strict: accepted.history_request(),
    "history-reply": published.history_reply,
    "config": lambda strict: accepted.config(),
    "asyncapi": asyncapi,
}


@click.command(epilog=examples("schema event", "schema asyncapi"))
@click.argument("name", type=click.Choice(list(DOCUMENTS), case_sensitive=False), required=False)
@click.option("--strict", is_flag=True, help="Admit nothing that a later release may add.")
def schema(name: str | None, strict: bool) -> None:
    """Print a JSON Schema, or the AsyncAPI document.

    Without a name, prints them all as one JSON object, each under its name.
    """
    warn_of_failed_plugins()
    if name:
        printed = DOCUMENTS[name](strict=strict)
    else:
        printed = {each: make(strict=strict) for each, make in DOCUMENTS.items()}
    click.echo(json.dumps(printed, indent=2))
