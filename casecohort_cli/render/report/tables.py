"""Grids cut to the width of a printed page, and marked for their layout."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from casecohort_cli.render.cells import Topic
from casecohort_cli.render.page import MOST_ROWS, Grid

# In characters: the room for numbers on A4, the gap between columns, and where a header wraps.
_ROOM = 96
_GAP = 2
_HEADER = 12


def fitting_a_page(grid: Grid) -> list[Grid]:
    """The blocks that the HTML report shows."""
    widths = [sum(_width(grid, column) for column in columns) for _, columns in grid.spans]
    return in_blocks(grid, widths, _ROOM)


def in_blocks(grid: Grid, widths: Sequence[float], room: float) -> list[Grid]:
    """Blocks of about equal width, which each repeat the names. A group stays in one block.

    `widths` are those of the grid's spans. The first block has the caption, and the last the notes.
    """
    fewest = len(_cuts(widths, room))
    # The least room that needs no more blocks spreads the columns most evenly.
    tighter = (_cuts(widths, room * percent / 100) for percent in range(50, 101))
    cuts = next(one for one in tighter if len(one) == fewest)
    blocks = [_block(grid, first, last) for first, last in pairwise(cuts)]
    blocks[0] = replace(blocks[0], caption=grid.caption)
    blocks[-1] = replace(blocks[-1], notes=grid.notes)
    return blocks


def traits(grid: Grid) -> list[str]:
    """The classes by which the style sheet lays a table out."""
    found = {
        "short": len(grid.rows) <= 20,
        "crowded": len(grid.header) > 5,
        "wordy": any(len(row[0]) > 32 for row in grid.rows if len(row) > 1),
    }
    return [name for name, applies in found.items() if applies]


def _cuts(widths: Sequence[float], room: float) -> list[int]:
    """Where each block starts if each is filled in turn, and where the last ends."""
    cuts = [0]
    for place in range(1, len(widths)):
        if sum(widths[cuts[-1] : place + 1]) > room:
            cuts.append(place)
    return [*cuts, len(widths)]


def _block(grid: Grid, first: int, last: int) -> Grid:
    numbers = [column for _, columns in grid.spans[first:last] for column in columns]

    def keep(row: Sequence[str]) -> list[str]:
        if len(row) == 1:
            return list(row)
        cells = [row[column] for column in numbers]
        if isinstance(row[0], Topic) and not any(cells):
            return [row[0]]
        return [*row[: grid.labels], *cells]

    rows = _filled([keep(row) for row in grid.rows[:MOST_ROWS]], grid.labels)
    if len(grid.rows) > MOST_ROWS:
        rows.append([f"The table stops at {MOST_ROWS:,} lines. CSV and JSON have every row."])
    return Grid(keep(grid.header), rows, grid.labels, grid.groups[first:last])


def _filled(rows: list[list[str]], labels: int) -> list[list[str]]:
    """Without the rows that are blank in this block, or a heading left with nothing under it."""
    kept = [row for row in rows if len(row) <= labels or any(row[labels:])]
    return [row for row, after in pairwise([*kept, [""]]) if len(row) > 1 or _is_under(after)]


def _is_under(row: Sequence[str]) -> bool:
    return len(row) > 1 and not isinstance(row[0], Topic)


def _width(grid: Grid, column: int) -> int:
    cells = (len(row[column]) for row in grid.rows if len(row) > 1)
    return _GAP + max([min(len(grid.header[column]), _HEADER), *cells])
