"""A page as lines of text. Names wrap, wide tables continue below, and no number is ever cut."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from casecohort_cli.render.cells import Topic
from casecohort_cli.render.page import Grid, Page, printable

_GAP = 2
_INDENT = "  "
_NARROWEST_LABEL = 14
_EASY_LABEL = 16
_WIDEST_TEXT = 100
_STYLES = {"bold": "1", "dim": "2", "title": "1;36"}
_ASCII = str.maketrans({"─": "-", "≤": "<=", "×": "x", "’": "'"})

Line = tuple[str, str | None]  # text and style


def page_text(page: Page, width: int = 80, colour: bool = False, unicode: bool = True) -> str:
    """Lines of at most `width` characters, unless a number would be cut."""

    def styled(text: str, style: str | None) -> str:
        text = text.rstrip() if unicode else text.rstrip().translate(_ASCII)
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
            room = width - len(_INDENT)
            lines = _captioned(part, room) if isinstance(part, Grid) else _paragraph(part, room)
            yield from ((_INDENT + text, style) for text, style in lines)


def _wrap(text: str, width: int, cut_words: bool = False) -> list[str]:
    text = printable(text)
    if cell_len(text) <= width:
        return [text]
    lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    return [part for line in lines for part in (_cut(line, width) if cut_words else [line])]


def _cut(word: str, width: int) -> list[str]:
    """Before a level if that is enough, else after a hyphen, else wherever the column ends."""
    if cell_len(word) <= width:
        return [word]
    term, equals, level = word.partition("=")
    parts = [term, f" {equals}{level}"]
    if max(map(cell_len, parts)) <= width:
        return parts
    pieces = textwrap.wrap(word, width, break_long_words=False)  # these end in hyphens
    return [part for piece in pieces or [word] for part in chop_cells(piece, width)]


def _paragraph(text: str, width: int) -> Iterator[Line]:
    return ((line, None) for line in _wrap(text, min(width, _WIDEST_TEXT - len(_INDENT))))


def _captioned(grid: Grid, width: int) -> Iterator[Line]:
    if grid.caption:
        yield from _paragraph(grid.caption, width)
        yield "", None
    yield from _grid(grid, width)
    if grid.notes:
        yield "", None
    for note in grid.notes:
        yield from _paragraph(note, width)


def _grid(grid: Grid, width: int) -> Iterator[Line]:
    widths = _natural_widths(grid)
    spans = grid.spans
    needs = [sum(widths[column] + _GAP for column in columns) for _, columns in spans]
    _narrow(widths, grid.labels, _room_for_names(needs or [0], width, grid.labels))
    names_width = sum(widths[: grid.labels]) + _GAP * (grid.labels - 1)
    for place, block in enumerate(_blocks(needs, width - names_width)):
        if place:
            yield "", None
        chosen = [spans[index] for index in block]
        if any(name for name, _ in chosen):
            # Centred over several columns; but over one, to the right like its header.
            names = ["", *(_over(name, columns, widths) for name, columns in chosen)]
            sizes = [names_width, *(needs[index] - _GAP for index in block)]
            yield from ((line, "bold") for line in _row(names, sizes, 1, centred=True))
        columns = [*range(grid.labels), *(column for _, some in chosen for column in some)]
        yield from _block(grid, columns, widths, width)


def _over(name: str, columns: range, widths: Sequence[int]) -> str:
    spare = widths[columns[0]] - cell_len(printable(name)) if len(columns) == 1 else 0
    return " " * spare + name


def _natural_widths(grid: Grid) -> list[int]:
    widths = [cell_len(printable(cell)) for cell in grid.header]
    for row, indented in zip(grid.rows, grid.indented, strict=True):
        if len(row) > 1:
            own = [cell_len(printable(cell)) for cell in row]
            own[0] += len(_INDENT) if indented else 0
            widths = [max(pair) for pair in zip(widths, own, strict=True)]
    return widths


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


def _block(grid: Grid, columns: Sequence[int], widths: Sequence[int], width: int) -> Iterator[Line]:
    """Some of the columns. A row that is blank in all of them is left out."""
    sizes = [widths[column] for column in columns]
    header = [grid.header[column] for column in columns]
    yield from ((line, "bold") for line in _row(header, sizes, grid.labels))
    yield "─" * (sum(sizes) + _GAP * (len(sizes) - 1)), "dim"
    numbers = columns[grid.labels :]
    heading: list[str] = []
    for row, indented in zip(grid.rows, grid.indented, strict=True):
        blank = len(row) == 1 or bool(numbers and not any(row[column] for column in numbers))
        if len(row) == 1 or (blank and isinstance(row[0], Topic)):
            heading = _wrap(row[0], width)
        elif not blank:
            indent = _INDENT if indented else ""
            if indented:
                yield from ((line, "dim") for line in heading)
            heading = []
            cells = [row[column] for column in columns]
            lines = _row(cells, [sizes[0] - len(indent), *sizes[1:]], grid.labels)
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
