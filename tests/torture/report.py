"""A verdict as Markdown."""

from tests.torture.faults import KINDS


def report(verdict):
    accounts = verdict.accounts
    produced = sum(account.produced for account in accounts.values())
    lines = [
        f"{verdict.faults.total():,} faults over {produced:,} reads in {verdict.duration_s:.0f} s. "
        f"On the broker, {verdict.single:,} events were seen singly and {verdict.batched:,} in "
        f"batches; {verdict.resent:,} came again with the same id and bytes. "
        f"{verdict.unseen:,} of those in the database were not seen there.",
        *_table(["Fault", "Times"], [[kind.name, verdict.faults[kind.name]] for kind in KINDS]),
        *_table(
            ["Reader", "Produced", "Delivered", "Lost, announced", "Lost, unannounced", "Marked"],
            [_totals(name, account) for name, account in accounts.items()],
        ),
        *_table(
            ["Reader", "Cause", "Reads lost", "Unannounced", "`loss` events", "Their counts"],
            [row for name, account in accounts.items() for row in _causes(name, account)],
        ),
        "",
        *(f"FAILED: {breach}" for breach in verdict.breaches),
    ]
    return "\n".join(lines if verdict.breaches else [*lines, "Passed."])


def _totals(name, account):
    silent = account.unannounced.total()
    told = account.lost.total() - silent
    return [name, account.produced, account.delivered, told, silent, account.marked]


def _causes(name, account):
    columns = account.lost, account.unannounced, account.announcements, account.counted
    return [[name, cause, *(each[cause] for each in columns)] for cause in sorted(account.lost)]


def _table(head, rows):
    def line(cells):
        return f"| {' | '.join(f'{c:,}' if isinstance(c, int) else c for c in cells)} |"

    return ["", line(head), "|---" * len(head) + "|", *map(line, rows)]
