"""A simulated reader that tags pass until SIGUSR1. It then lists their ids, and goes on answering.

Usage: python -m tests.deploy.traffic PORT FILE
"""

import signal
import sys
from pathlib import Path

from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.wire import Background, TcpWire
from tests.support.readers import Traffic

if __name__ == "__main__":
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGUSR1})
    reader = Lr1002("buffered")
    with Background(TcpWire(reader, port=int(sys.argv[1]))):
        with Traffic(reader, every_s=0.1, burst=1) as traffic:
            signal.sigwait({signal.SIGUSR1})
        Path(sys.argv[2]).write_text("".join(f"{each}\n" for each in sorted(traffic.tag_ids)))
        signal.pause()
