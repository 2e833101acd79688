"""Grids cut to the width of a printed page, and marked for their layout."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import ceil

from casecohort_cli.render.page import MOST_ROWS, Grid

# In characters: the room for numbers on A4, the gap between columns, and where a header wraps.
_ROOM, _GAP, _HEADER = 96, 2, 12


def fitting_a_page(grid: Grid) -> list[Grid]:
    """Blocks of about equal width, which each repeat the names. A group stays in one block."""
    rows, cut = grid.rows[:MOST_ROWS], len(grid.rows) > MOST_ROWS
    remark = [[f"The table stops at {MOST_ROWS:,} lines. CSV and JSON have every row."]] * cut
    groups = grid.groups or [("", 1)] * (len(grid.header) - grid.labels)
    edges = list(accumulate((size for _, size in groups), initial=grid.labels))
    widths = [sum(_width(grid, column) for column in range(*ends)) for ends in pairwise(edges)]
    blocks = 1 if sum(widths) <= _ROOM else ceil(len(groups) / max(_ROOM // max(widths), 1))
    cuts = [ceil(block * len(groups) / blocks) for block in range(blocks + 1)]

    def keep(row: Sequence[str], first: int, last: int) -> list[str]:
        return [*row[: grid.labels], *row[edges[first] : edges[last]]]

    return [
        Grid(
            keep(grid.header, first, last),
            _filled([keep(row, first, last) for row in rows], grid.labels) + remark,
            grid.labels,
            grid.groups[first:last],
        )
        for first, last in pairwise(cuts)
    ]


def traits(grid: Grid) -> list[str]:
    """The classes by which the style sheet lays a table out."""
    found = {
        "short": len(grid.rows) <= 20,
        "crowded": len(grid.header) > 5,
        "wordy": any(len(row[0]) > 32 for row in grid.rows if len(row) > 1),
    }
    return [name for name, applies in found.items() if applies]


def _filled(rows: list[list[str]], labels: int) -> list[list[str]]:
    """Without the rows that are blank in this block, or a heading left with nothing under it."""
    kept = [row for row in rows if len(row) <= labels or any(row[labels:])]
    return [row for row, after in pairwise([*kept, [""]]) if len(row) > 1 or len(after) > 1]


def _width(grid: Grid, column: int) -> int:
    cells = (len(row[column]) for row in grid.rows if len(row) > 1)
    return _GAP + max([min(len(grid.header[column]), _HEADER), *cells])
