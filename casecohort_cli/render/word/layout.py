"""How wide each column of a Word table is, and which way the page turns. Sizes are in points.

Numbers never wrap. Names and headers do, and give way first.
"""

from collections.abc import Sequence

from rich.cells import cell_len

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.render.page import MOST_ROWS, Grid
from casecohort_cli.render.report.tables import in_blocks

MARGIN = 57
TABLE_TYPE = 9
PADDING = 4  # on each side of a cell
INDENT = 9
# A name wider than this may wrap to keep a table on the page, and a header wider than this does.
_EASY_NAME = 110
_EASY_HEADER = 60
# A table of few columns is hard to read if they are spread over the whole page.
_MOST_SPARE = 36
# A table that takes more than this share of the width takes it all.
_NEARLY_FULL = 0.7


@dataclass(frozen=True)
class Paper:
    """A4, one way up."""

    width: int
    height: int

    @property
    def text_width(self) -> int:
        """Between the margins."""
        return self.width - 2 * MARGIN

    @property
    def text_height(self) -> int:
        """Between the margins."""
        return self.height - 2 * MARGIN


PORTRAIT = Paper(595, 842)
LANDSCAPE = Paper(842, 595)


def fits(grid: Grid, paper: Paper) -> bool:
    """Whether the table goes on the page in one block."""
    return sum(_least_widths(grid)) <= paper.text_width


def blocks_on(paper: Paper, grid: Grid) -> list[Grid]:
    """The table, cut into blocks of columns if it is too wide."""
    least = _least_widths(grid)
    spans = [sum(least[column] for column in columns) for _, columns in grid.spans]
    return in_blocks(grid, spans, paper.text_width - sum(least[: grid.labels]))


def column_widths(grid: Grid, paper: Paper) -> list[float]:
    """Spare room goes to a gap between numbers, to the names, to the headers, and then to all."""
    widths = _least_widths(grid)
    if sum(widths) > paper.text_width:
        return [width * paper.text_width / sum(widths) for width in widths]
    unwrapped = _unwrapped_widths(grid)
    parted = [*widths[: grid.labels], *(width + 2 * PADDING for width in widths[grid.labels :])]
    names = [*unwrapped[: grid.labels], *widths[grid.labels :]]
    airy = [width + _MOST_SPARE for width in unwrapped]
    for wanted in (parted, names, unwrapped, airy):
        widths = _towards(widths, wanted, paper.text_width)
    share = sum(widths) / paper.text_width
    return [width / share for width in widths] if share > _NEARLY_FULL else widths


def width_of(text: str, bold: bool = False) -> float:
    """A generous guess for Times New Roman."""
    return TABLE_TYPE * sum(map(_advance, text)) * (1.1 if bold else 1)


def _advance(char: str) -> float:
    if char in "mwMW@%…" or cell_len(char) > 1:
        return 1
    if char in " .,":
        return 0.26
    if char in "fijlrt:;()/":
        return 0.34
    return 0.72 if char.isupper() else 0.6 if char in "-<>=+" else 0.52


def _towards(widths: Sequence[float], wanted: Sequence[float], room: float) -> list[float]:
    """Each width grown by the same share of what it lacks, as far as the room allows."""
    lacking = [max(want - width, 0) for width, want in zip(widths, wanted, strict=True)]
    share = min((room - sum(widths)) / (sum(lacking) or 1), 1)
    return [width + share * lack for width, lack in zip(widths, lacking, strict=True)]


def _least_widths(grid: Grid) -> list[float]:
    widths = []
    for column, (header, body) in enumerate(zip(grid.header, _body_widths(grid), strict=True)):
        least = min(body, _EASY_NAME) if column < grid.labels else body
        widths.append(max(least, _wrapped_header(header)) + 2 * PADDING)
    for name, columns in grid.spans:
        _widen(widths, columns, _wrapped_header(name) + 2 * PADDING)
    return widths


def _unwrapped_widths(grid: Grid) -> list[float]:
    pairs = zip(grid.header, _body_widths(grid), strict=True)
    widths = [max(width_of(header, bold=True), body) + 2 * PADDING for header, body in pairs]
    for name, columns in grid.spans:
        _widen(widths, columns, width_of(name, bold=True) + 2 * PADDING)
    return widths


def _widen(widths: list[float], columns: range, needed: float) -> None:
    lacking = max(needed - sum(widths[column] for column in columns), 0)
    for column in columns:
        widths[column] += lacking / len(columns)


def _wrapped_header(text: str) -> float:
    """Room for its longest word, and for all of it in about three lines."""
    words = [width_of(word, bold=True) for word in text.split()]
    return min(max([*words, width_of(text, bold=True) / 2.5]), _EASY_HEADER + INDENT)


def _body_widths(grid: Grid) -> list[float]:
    widths = [0.0] * len(grid.header)
    for row, indented in zip(grid.rows[:MOST_ROWS], grid.indented, strict=False):
        if len(row) > 1:
            own = [width_of(cell) for cell in row]
            own[0] += INDENT if indented else 0
            widths = [max(pair) for pair in zip(widths, own, strict=True)]
    return widths
