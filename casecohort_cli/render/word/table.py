"""A grid as a Word table, ruled as journals do: above, below, and under the header."""

import re
from collections.abc import Sequence

from docx.document import Document as WordFile
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Pt
from docx.table import Table, _Cell, _Row
from docx.text.paragraph import Paragraph

from casecohort_cli.render.cells import Compound, Number
from casecohort_cli.render.numbers import NONE
from casecohort_cli.render.page import Grid, printable
from casecohort_cli.render.word.elements import add_element
from casecohort_cli.render.word.layout import PADDING

# Word measures rules in eighths of a point, and cells in twentieths.
_THICK = 8
_THIN = 4
_TWIPS = 20
# A table with more rows than this may run over the end of a page.
_KEPT_TOGETHER = 24
# A short bracket, such as `(n = 457)`, and the name of a summary.
_ON_ONE_LINE = re.compile(r"\([^()]{,12}\)|\b(n|mean|median) \((%|SD|IQR)\)")
_POWER_OF_TEN = re.compile(r"(?<=\d)e(−?\d+)")


def add_table(file: WordFile, grid: Grid, widths: Sequence[float]) -> None:
    """The table alone, without its caption and notes."""
    table = file.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(width)
    _rule_and_pad(table, sum(widths))
    if any(name for name, _ in grid.groups):
        _add_groups(table, grid)
    _add_header(table, grid)
    for place, (row, indented) in enumerate(zip(grid.rows, grid.indented, strict=True), 1):
        if place == len(grid.rows):
            stays_with_next = bool(grid.notes)
        else:
            near_an_end = place in (1, len(grid.rows) - 1)
            stays_with_next = len(grid.rows) <= _KEPT_TOGETHER or len(row) == 1 or near_an_end
        _add_row(table, row, grid.labels, indented, stays_with_next)


def _rule_and_pad(table: Table, width: float) -> None:
    properties = table._tbl.tblPr
    properties.clear()
    add_element(properties, "tblW", w=round(width * _TWIPS), type="dxa")
    borders = add_element(properties, "tblBorders")
    for side in ("top", "bottom"):
        _add_rule(borders, side, _THICK)
    add_element(properties, "tblLayout", type="fixed")
    margins = add_element(properties, "tblCellMar")
    for side in ("left", "right"):
        add_element(margins, side, w=PADDING * _TWIPS, type="dxa")


def _add_rule(borders: BaseOxmlElement, side: str, size: int) -> None:
    add_element(borders, side, val="single", sz=size, space=0, color="000000")


def _new_row(table: Table, repeats: bool = False) -> Sequence[_Cell]:
    """One that no page's end cuts. A row that `repeats` heads each page of the table."""
    row: _Row = table.add_row()  # type: ignore[no-untyped-call]
    properties = row._tr.get_or_add_trPr()
    add_element(properties, "cantSplit")
    if repeats:
        add_element(properties, "tblHeader")
    return row.cells


def _add_groups(table: Table, grid: Grid) -> None:
    cells = _new_row(table, repeats=True)
    for name, columns in [("", range(grid.labels)), *grid.spans]:
        cell = cells[columns[0]].merge(cells[columns[-1]])
        paragraph = _head(cell, name, "Table Number", ruled=False)
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        if name:
            _underline(paragraph)


def _underline(paragraph: Paragraph) -> None:
    """A rule under the paragraph, not the cell, so that neighbouring groups' rules do not meet."""
    properties = paragraph._p.get_or_add_pPr()
    borders = add_element(properties, "pBdr")
    add_element(borders, "bottom", val="single", sz=_THIN, space=2, color="000000")
    properties.xpath("w:jc")[0].addprevious(borders)


def _add_header(table: Table, grid: Grid) -> None:
    for column, cell in enumerate(_new_row(table, repeats=True)):
        style = "Table Name" if column < grid.labels else "Table Number"
        _head(cell, grid.header[column], style, ruled=True)


def _head(cell: _Cell, text: str, style: str, ruled: bool) -> Paragraph:
    properties = cell._tc.get_or_add_tcPr()
    if ruled:
        _add_rule(add_element(properties, "tcBorders"), "bottom", _THIN)
    add_element(properties, "vAlign", val="bottom")
    paragraph = _paragraph(cell, style, stays_with_next=True)
    paragraph.add_run(_unbroken(text).strip()).bold = True
    return paragraph


def _unbroken(text: str) -> str:
    return _ON_ONE_LINE.sub(lambda found: found[0].replace(" ", "\xa0"), printable(text))


def _add_row(
    table: Table, row: Sequence[str], labels: int, indented: bool, stays_with_next: bool
) -> None:
    cells = _new_row(table)
    if len(row) == 1:
        cells = [cells[0].merge(cells[-1])]
    for column, (cell, text) in enumerate(zip(cells, row, strict=True)):
        if column >= labels:
            _add_number(_paragraph(cell, "Table Number", stays_with_next), text)
        else:
            style = "Table Level" if indented and column == 0 else "Table Name"
            _paragraph(cell, style, stays_with_next).add_run(_unbroken(text))


def _paragraph(cell: _Cell, style: str, stays_with_next: bool) -> Paragraph:
    paragraph: Paragraph = cell.paragraphs[0]
    # By its id, as python-docx would search all the styles for each cell.
    paragraph._p.style = style.replace(" ", "")
    if stays_with_next:
        paragraph.paragraph_format.keep_with_next = True
    return paragraph


def _add_number(paragraph: Paragraph, cell: str) -> None:
    """With a true minus sign, and a raised power of ten."""
    if not isinstance(cell, Number | Compound):
        paragraph.add_run("–" if cell == NONE else printable(cell))
        return
    text = re.sub(r"-(?=\d)", "−", printable(cell).strip())
    for place, piece in enumerate(_POWER_OF_TEN.split(text)):
        if place % 2:
            paragraph.add_run("×10")
            paragraph.add_run(piece).font.superscript = True
        else:
            paragraph.add_run(piece)
