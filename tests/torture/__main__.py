"""The fault campaign: `make torture`. See docs/dev/campaign.md."""

import argparse
import shutil
import signal
import sys
import tempfile
from dataclasses import fields
from pathlib import Path

from tests.torture.campaign import Plan, run
from tests.torture.report import report


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.torture", description=__doc__)
    for each in fields(Plan):
        how = {"action": "store_true"} if each.type is bool else {"type": each.type}
        parser.add_argument(f"--{each.name.replace('_', '-')}", default=each.default, **how)
    plan = Plan(**vars(parser.parse_args()))
    if min(plan.faults, plan.reads, plan.faults_per_s) <= 0:
        parser.error("--faults, --reads and --faults-per-s must be above 0")
    if plan.batch not in ("mixed", "on", "off"):
        parser.error("--batch must be mixed, on or off")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = Path(tempfile.mkdtemp(prefix="rfid-torture-"))
    print(
        f"{plan}\nIf it fails, the journal, the database and the logs stay in {folder}",
        file=sys.stderr,
    )
    verdict = run(plan, folder, lambda text: print(text, file=sys.stderr))
    print(report(verdict))
    if verdict.breaches:
        return 1
    shutil.rmtree(folder)
    return 0


sys.exit(main())
