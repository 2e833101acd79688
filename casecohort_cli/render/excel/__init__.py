"""A page as an Excel workbook: a sheet for each table, with numbers as numbers."""

from collections.abc import Sequence
from itertools import takewhile
from typing import TYPE_CHECKING

from casecohort_cli.render.excel.book import Book, height_of
from casecohort_cli.render.excel.table import add_frame, add_table
from casecohort_cli.render.page import Grid, Page, Section, caption_of

if TYPE_CHECKING:
    import polars as pl

# In characters.
_TEXT_WIDTH = 110


def excel(page: Page, warnings: Sequence[str], frame: "pl.DataFrame") -> bytes:
    """The .xlsx file: the warnings if any, the tables, the page's text, and the CSV's rows."""
    book = Book(page.title)
    if warnings:
        _add_text(book, "Warnings", [Section("warnings", "Warnings", warnings)])
    for section in page.sections:
        for place, part in enumerate(section.parts):
            if isinstance(part, Grid):
                caption = caption_of(part, section.title, section.parts)
                following = takewhile(_is_text, section.parts[place + 1 :])
                notes = [*part.notes, *map(str, following)]
                add_table(book.add_sheet(_name(part, section)), part, caption, notes)
    _add_text(book, "Notes", [Section("title", page.title, []), *filter(_has_text, page.sections)])
    add_frame(book.add_sheet("All rows"), frame)
    return book.to_bytes()


def _name(grid: Grid, section: Section) -> str:
    """The section's title for its first table, and what its names are for any other."""
    first = next(part for part in section.parts if isinstance(part, Grid))
    return section.title if grid is first else grid.header[0] or grid.caption or section.title


def _is_text(part: str | Grid) -> bool:
    return isinstance(part, str)


def _has_text(section: Section) -> bool:
    return any(map(_is_text, section.parts))


def _add_text(book: Book, name: str, sections: Sequence[Section]) -> None:
    sheet = book.add_sheet(name)
    sheet.set_widths([_TEXT_WIDTH])
    for section in sections:
        sheet.write(0, section.title, bold=True)
        sheet.next_row()
        for part in filter(_is_text, section.parts):
            sheet.write(0, str(part), text_wrap=True, valign="top")
            sheet.next_row(height_of(str(part), _TEXT_WIDTH))
        sheet.next_row()
