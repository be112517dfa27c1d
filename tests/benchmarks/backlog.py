"""Reads taken in while the broker is down arrive in order after a restart, in bounded memory.

Run it in the checkout: `.venv/bin/python -m tests.benchmarks.backlog`.
"""

import re
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import click

from adapters.simulators.wire import Background
from tests.support.broker import Broker
from tests.support.gateway import Gateway
from tests.support.ledger import check_ledger
from tests.support.readers import Readers, pass_tags
from tests.support.subscriber import Subscriber

LIMIT_MB = 65
TIMEOUT_S = 600


def measure(what, count, gateway, done):
    """Runs the gateway until `done()`. Returns its peak resident memory in MB."""
    gateway.start()
    started = time.monotonic()
    gateway.wait_until(done, f"the reads to be {what}", TIMEOUT_S)
    duration_s = time.monotonic() - started
    status = Path(f"/proc/{gateway.pid}/status").read_text()
    peak_mb = int(re.search(r"VmHWM:\s+(\d+) kB", status)[1]) * 1024 / 1e6
    click.echo(f"{count:,} reads {what} in {duration_s:.1f} s; peak memory {peak_mb:.1f} MB")
    assert gateway.stop() == 0, gateway.output
    return peak_mb


@click.command(help=__doc__)
@click.option("--reads", type=click.IntRange(1), default=100_000, show_default=True)
def main(reads):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = Broker(folder / "broker")
        gateway = Gateway(folder / "gateway", broker.url)
        stack.callback(broker.kill)
        stack.callback(gateway.kill)
        readers = Readers(gateway, stack.enter_context(Background()))
        gate = readers.add("gate", rssi=True, buffer_size=reads)
        tag_ids = pass_tags(gate, reads)
        taking_mb = measure("taken in", reads, gateway, lambda: not len(gate.buffer))

        broker.start()
        subscriber = stack.enter_context(Subscriber(broker.port, "rfid/+/+/event/read"))
        giving_mb = measure("delivered", reads, gateway, lambda: len(subscriber.messages) >= reads)
        check_ledger(subscriber, "gate", tag_ids)
    click.echo("Each arrived under one id, in order.")
    if max(taking_mb, giving_mb) >= LIMIT_MB:
        raise click.ClickException(f"the peak memory is not under {LIMIT_MB} MB")


if __name__ == "__main__":
    main()
