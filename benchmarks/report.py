"""Markdown tables that remember which of their rows missed a target."""

from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass
class Table:
    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    misses: int = 0

    def add(self, *cells: str) -> None:
        self.rows.append(cells)

    def judged(self, cell: str, met: bool) -> str:
        """The cell's text, marked and counted if it misses its target."""
        self.misses += not met
        return cell if met else f"**{cell} (missed)**"

    def __str__(self) -> str:
        lines = [f"| {' | '.join(cells)} |" for cells in (self.header, *self.rows)]
        lines.insert(1, "|" + "---|" * len(self.header))
        return "\n\n".join([f"### {self.title}", "\n".join(lines), *self.notes])


def publish(tables: Iterable[Table]) -> int:
    """Print each table as soon as it is ready. The exit status is 1 if any target was missed."""
    misses = 0
    for table in tables:
        print(f"\n{table}", flush=True)
        misses += table.misses
    return int(misses > 0)
