"""The figures, each beside its targets, as Markdown."""

from typing import NamedTuple


class Target(NamedTuple):
    text: str
    limit: float
    at_least: bool = False

    def miss(self, value):
        """By how much the value falls short, in words. Empty if it does not."""
        gap = self.limit - value if self.at_least else value - self.limit
        if gap <= 0:
            return ""
        return f"missed by {gap / self.limit:.1%}" if self.limit else f"missed by {gap:,.0f}"


class Row(NamedTuple):
    figure: str
    value: float
    measured: str
    must: Target | None = None
    aim: Target | None = None

    @property
    def failed(self):
        return bool(self.must and self.must.miss(self.value))

    @property
    def verdict(self):
        if not self.must:
            return ""
        if self.failed:
            return f"**{self.must.miss(self.value)}**"
        if not self.aim:
            return "reached"
        miss = self.aim.miss(self.value)
        return f"reached; aim {miss}" if miss else "aim reached"


def markdown(rows):
    lines = [("Figure", "Measured", "Must reach", "Aim", "Verdict"), ("---",) * 5]
    for row in rows:
        targets = (target.text if target else "" for target in (row.must, row.aim))
        lines.append((row.figure, row.measured, *targets, row.verdict))
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
