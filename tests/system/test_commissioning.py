"""The steps of docs/how-to/set-up-a-reader.md, each as a process of its own."""

import re
import shlex
import subprocess
import tomllib

from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.wire import Background, TcpWire
from tests.support.gateway import CHECKOUT
from tests.support.ledger import check_ledger
from tests.support.ports import HOST, free_port
from tests.support.readers import pass_tags
from tests.support.waiting import TIMEOUT_S, wait_until

PAGE = CHECKOUT / "docs" / "how-to" / "set-up-a-reader.md"


def test_a_factory_fresh_lr1002_gets_to_acknowledged_notifications(cleanup, gateway, subscriber):
    reader = Lr1002.factory_fresh()
    wire = TcpWire(reader)
    cleanup.enter_context(Background(wire))
    # The page's addresses are those of a real network, and ours take their place.
    steps = PAGE.read_text().split("\n## ")[1].replace("tcp://192.168.10.10:10001", wire.url)
    steps = steps.replace("192.168.10.10", HOST)
    probe, setup = re.findall(r"\$ (?:sudo )?rfid-gateway (?!tail)(.*)", steps)

    def run(line, *options, answers=""):
        done = subprocess.run(
            [*gateway.command, *shlex.split(line), *options],
            input=answers,
            env=gateway.environment,
            capture_output=True,
            text=True,
            timeout=TIMEOUT_S,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    [table] = re.findall(r"```toml\n(.*?)```", steps, re.DOTALL)
    wanted = tomllib.loads(table)["readers"]["exit"]
    config = ("--config", gateway.write_config())
    run(probe, "--add", *config, answers="y\n")
    assert tomllib.loads(config[1].read_text())["readers"] == {"exit": wanted}

    wanted["listen"] = wanted["listen"].replace(":10005", f":{free_port()}")
    gateway.config["readers"] = {"exit": wanted}
    gateway.write_config()
    changed = re.compile(r"(\S+): .* -> ").findall
    assert changed(run(setup, *config, answers="y\n")) == changed(steps)

    # Nobody listens yet, so these wait in the reader.
    tag_ids = pass_tags(reader, 3)
    # A test opens no port beyond loopback.
    wanted["listen"] = wanted["listen"].replace("0.0.0.0", HOST)
    gateway.start()
    check_ledger(subscriber, "exit", tag_ids)
    wait_until(lambda: reader.counts[0x32] and not len(reader.buffer), "the acknowledgement")
    subscriber.wait_for_status("exit", online=True, product="ID ISC.LR1002", problems=[])
