"""A short run of the fault campaign. `make torture` is the long one."""

from tests.torture.campaign import Plan, run
from tests.torture.faults import KINDS
from tests.torture.report import report


def test_every_kind_of_fault_leaves_every_read_accounted_for(tmp_path):
    verdict = run(Plan(seed=1, faults=len(KINDS), reads=3000, faults_per_s=20), tmp_path)
    assert not verdict.breaches, report(verdict)
    assert verdict.faults["SIGKILL at random"]
    assert all(account.delivered for account in verdict.accounts.values())
