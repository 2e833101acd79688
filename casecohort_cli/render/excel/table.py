"""A grid or a frame on a sheet. A cell with several numbers is spread over a column for each."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.cells import cell_len

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.render.cells import Number, parts_of
from casecohort_cli.render.excel.book import Sheet, height_of
from casecohort_cli.render.numbers import NONE
from casecohort_cli.render.page import Grid

if TYPE_CHECKING:
    import polars as pl

_MOST_ROWS = 1_048_000  # a sheet holds 1,048,576
# In characters.
_NARROWEST = 11
_WIDEST = 50
_SHOWN = re.compile(
    r"(?P<bound>[<>]?)(?P<digits>[+-]?\d[\d,]*(?P<decimals>\.\d+)?(?P<power>e[+-]?\d+)?)"
    r"(?P<percent>%?)(?P<mark>[*†‡§]*) *"
)


@dataclass(frozen=True)
class _Column:
    """A column of the sheet: the part `key` of the cells in the grid's column `source`."""

    source: int
    key: str
    header: str

    def cell(self, row: Sequence[str]) -> str:
        return parts_of(row[self.source]).get(self.key, "") if self.source < len(row) else ""


def add_table(sheet: Sheet, grid: Grid, caption: str, notes: Sequence[str]) -> None:
    """The caption, the header, every row, and the notes."""
    columns = _columns(grid)
    widths = [_width(column, grid) for column in columns]
    sheet.set_widths(widths)
    sheet.write(0, caption, bold=True)
    sheet.next_row()
    if any(name for name, _ in grid.groups):
        _add_groups(sheet, grid, columns)
    for place, column in enumerate(columns):
        align = "left" if column.source < grid.labels else "right"
        sheet.write(place, column.header, bold=True, bottom=1, align=align, text_wrap=True)
    sheet.next_row(max(map(height_of, (column.header for column in columns), widths)))
    sheet.freeze()
    for row, indented in zip(grid.rows, grid.indented, strict=True):
        sheet.write(0, row[0], indent=int(indented), bold=len(row) == 1)
        for place, column in enumerate(columns[1:], 1):
            if column.source < grid.labels:
                sheet.write(place, column.cell(row))
            else:
                _add_number(sheet, place, column.cell(row))
        sheet.next_row()
    sheet.next_row()
    for note in notes:
        sheet.write_across(range(len(columns)), note, text_wrap=True, valign="top")
        sheet.next_row(height_of(note, sum(widths)))


def add_frame(sheet: Sheet, frame: "pl.DataFrame") -> None:
    """The rows that CSV has, under their machine-readable names."""
    sheet.set_widths([max(len(name) + 2, _NARROWEST) for name in frame.columns])
    for place, name in enumerate(frame.columns):
        sheet.write(place, name, bold=True, bottom=1)
    sheet.next_row()
    sheet.freeze()
    for row in frame.head(_MOST_ROWS).iter_rows():
        for place, value in enumerate(row):
            sheet.write(place, value)
        sheet.next_row()
    if frame.height > _MOST_ROWS:
        sheet.write(0, f"The sheet stops at {_MOST_ROWS:,} rows. CSV and JSON have every row.")


def _columns(grid: Grid) -> list[_Column]:
    columns = []
    for source, header in enumerate(grid.header):
        cells = (row[source] for row in grid.rows if source < len(row))
        filled = (cell for cell in cells if cell not in ("", NONE))
        # The fullest cell comes first, and so gives the order.
        parts = sorted(map(parts_of, filled), key=len, reverse=True)
        keys = dict.fromkeys(key for some in parts for key in some) or {"": None}
        for key in sorted(keys, key=bool):
            columns.append(_Column(source, key, ": ".join(filter(None, (header.strip(), key)))))
    return columns


def _width(column: _Column, grid: Grid) -> int:
    cells = [column.cell(row) for row in grid.rows if len(row) > 1]
    longest = max(map(cell_len, [*cells, *column.header.split(": ")]))
    return min(max(longest + 3, _NARROWEST), _WIDEST)


def _add_groups(sheet: Sheet, grid: Grid, columns: Sequence[_Column]) -> None:
    for name, sources in grid.spans:
        places = [place for place, column in enumerate(columns) if column.source in sources]
        if name:
            across = range(places[0], places[-1] + 1)
            sheet.write_across(across, name, bold=True, align="center", bottom=1)
    sheet.next_row()


def _add_number(sheet: Sheet, place: int, cell: str) -> None:
    """The unrounded number, in a format that shows it as the other outputs do."""
    shown = _SHOWN.fullmatch(cell)
    if isinstance(cell, Number):
        sheet.write(place, cell.value, num_format=_format(shown) if shown else "General")
    elif shown and not shown["bound"]:
        value = float(shown["digits"].replace(",", "")) / (100 if shown["percent"] else 1)
        sheet.write(place, value, num_format=_format(shown))
    elif cell not in ("", NONE):
        sheet.write(place, cell, align="right")


def _format(shown: re.Match[str]) -> str:
    if shown["bound"]:
        return "0.00%" if shown["percent"] else "[<0.001]0.0E+00;0.000"
    decimals = re.sub(r"\d", "0", shown["decimals"] or "")
    digits = f"0{decimals}E+00" if shown["power"] else f"#,##0{decimals}"
    mark = f'"{shown["mark"]}"' if shown["mark"] else ""
    return digits + shown["percent"] + mark
