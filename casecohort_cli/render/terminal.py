"""A page as lines of text. Names wrap, wide tables continue below, and no number is ever cut."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import accumulate, zip_longest

from rich.cells import cell_len, chop_cells

from casecohort_cli.render.page import Grid, Page, printable

_GAP, _INDENT = 2, "  "
_NARROWEST_LABEL, _EASY_LABEL, _WIDEST_TEXT = 14, 16, 100
_STYLES = {"bold": "1", "dim": "2", "title": "1;36"}

Line = tuple[str, str | None]  # text and style


def page_text(page: Page, width: int = 80, colour: bool = False, unicode: bool = True) -> str:
    def styled(text: str, style: str | None) -> str:
        text = text.rstrip() if unicode else text.rstrip().replace("─", "-")
        return f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if colour and style else text

    return "".join(styled(*line) + "\n" for line in _lines(page, max(width, 20)))


def _lines(page: Page, width: int) -> Iterator[Line]:
    yield from ((line, "bold") for line in _wrap(page.title, width))
    for section in page.sections:
        yield "", None
        yield from ((line, "title") for line in _wrap(section.title, width))
        for before, part in zip([None, *section.parts], section.parts, strict=False):
            if before is not None and Grid in (type(before), type(part)):
                yield "", None
            if isinstance(part, Grid):
                lines: Iterator[Line] = _grid(part, width - len(_INDENT))
            else:
                lines = (
                    (line, None) for line in _wrap(part, min(width, _WIDEST_TEXT) - len(_INDENT))
                )
            yield from ((_INDENT + text, style) for text, style in lines)


def _wrap(text: str, width: int, cut_words: bool = False) -> list[str]:
    text = printable(text)
    if cell_len(text) <= width:
        return [text]
    lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    return [part for line in lines for part in (_cut(line, width) if cut_words else [line])]


def _cut(word: str, width: int) -> list[str]:
    """Before a level if that is enough, else wherever the column ends."""
    term, equals, level = word.partition("=")
    parts = [term, f" {equals}{level}"]
    fits = cell_len(word) > width >= max(map(cell_len, parts))
    return parts if fits else chop_cells(word, width)


def _grid(grid: Grid, width: int) -> Iterator[Line]:
    indent = _INDENT * any(len(row) == 1 for row in grid.rows)
    rows = [[printable(cell) for cell in row] for row in (grid.header, *grid.rows)]
    full = [row for row in rows if len(row) > 1]
    widths = [max(map(cell_len, column)) for column in zip(*full, strict=True)]
    widths[0] = max(cell_len(rows[0][0]), len(indent) + max(cell_len(r[0]) for r in full[1:]))
    groups = grid.groups or [("", 1)] * (len(widths) - grid.labels)
    edges = list(accumulate((size for _, size in groups), initial=grid.labels))
    spans = [(name, range(a, b)) for (name, _), a, b in zip(groups, edges, edges[1:], strict=False)]
    needs = [sum(widths[column] + _GAP for column in columns) for _, columns in spans]
    _narrow(widths, grid.labels, _room_for_names(needs, width, grid.labels))
    room = width - sum(widths[: grid.labels]) - _GAP * (grid.labels - 1)
    for place, block in enumerate(_blocks(needs, room)):
        yield from [("", None)] * bool(place)
        chosen = [spans[index] for index in block]
        columns = [*range(grid.labels), *(column for _, some in chosen for column in some)]
        if grid.groups:
            names = [" " * widths[0], *(name for name, _ in chosen)]
            sizes = [widths[0], *(needs[index] - _GAP for index in block)]
            yield from ((line, "bold") for line in _row(names, sizes, 1, centred=True))
        yield from _block(rows, columns, widths, grid.labels, indent, width)


def _room_for_names(needs: Sequence[int], width: int, labels: int) -> int:
    """Names give way to one group of numbers, and further only if that saves a block."""
    most = width - max(needs)
    rooms = range(most, min(most, _EASY_LABEL * labels) - 1, -1)
    return min(rooms, key=lambda room: len(list(_blocks(needs, width - room))))


def _narrow(widths: list[int], labels: int, room: int) -> None:
    while sum(widths[:labels]) + _GAP * (labels - 1) > room:
        widest = max(range(labels), key=widths.__getitem__)
        if widths[widest] <= _NARROWEST_LABEL:
            return
        widths[widest] -= 1


def _blocks(needs: Sequence[int], room: int) -> Iterator[list[int]]:
    block: list[int] = []
    for index, need in enumerate(needs):
        if block and sum(needs[one] for one in block) + need > room:
            yield block
            block = []
        block.append(index)
    yield block


def _block(
    rows: Sequence[Sequence[str]],
    columns: Sequence[int],
    widths: Sequence[int],
    labels: int,
    indent: str,
    width: int,
) -> Iterator[Line]:
    sizes = [widths[column] for column in columns]
    yield from ((line, "bold") for line in _row([rows[0][c] for c in columns], sizes, labels))
    yield "─" * (sum(sizes) + _GAP * (len(sizes) - 1)), "dim"
    sizes[0] -= len(indent)
    heading: list[str] = []
    for row in rows[1:]:
        if len(row) == 1:
            heading = _wrap(row[0], width)
        elif any(row[column] for column in columns[labels:]):
            yield from ((line, "dim") for line in heading)
            heading = []
            lines = _row([row[column] for column in columns], sizes, labels)
            yield from ((indent + line, None) for line in lines)


def _row(
    cells: Sequence[str], sizes: Sequence[int], labels: int, centred: bool = False
) -> Iterator[str]:
    wrapped = [_wrap(cell, max(size, 1), True) for cell, size in zip(cells, sizes, strict=True)]
    for parts in zip_longest(*wrapped, fillvalue=""):
        padded = []
        for place, (part, size) in enumerate(zip(parts, sizes, strict=True)):
            spare = size - cell_len(part)
            left = 0 if place < labels else spare // 2 if centred else spare
            padded.append(" " * left + part + " " * (spare - left))
        yield (" " * _GAP).join(padded)
