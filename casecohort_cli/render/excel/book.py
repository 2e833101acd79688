"""A workbook that is written row by row, and in which text can only be text."""

import io
import math
import re
import textwrap
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from xlsxwriter import Workbook

from casecohort_cli.render.page import printable

_LINE_HEIGHT = 15  # in points
_LONGEST_NAME = 31
_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\' ]+")
# The earliest date of a zip archive. A file with today's date would differ on each run.
_NO_DATE = datetime(1980, 1, 1)


class Book:
    """It holds one row in memory at a time, as a scan may have very many."""

    def __init__(self, title: str) -> None:
        self._buffer = io.BytesIO()
        self._workbook = Workbook(self._buffer, {"constant_memory": True})
        self._workbook.set_properties({"title": printable(title)[:255], "created": _NO_DATE})
        self._formats: dict[tuple[tuple[str, object], ...], Any] = {}
        self._names = {"history"}  # Excel keeps that name for itself

    def add_sheet(self, wanted: str) -> "Sheet":
        """Named as near to `wanted` as Excel allows."""
        stem = _NOT_IN_NAMES.sub(" ", printable(wanted)).strip() or "Table"
        name = _cut(stem, _LONGEST_NAME)
        copy = 1
        while name.lower() in self._names:
            copy += 1
            name = f"{_cut(stem, _LONGEST_NAME - len(f' ({copy})'))} ({copy})"
        self._names.add(name.lower())
        return Sheet(self, self._workbook.add_worksheet(name))

    def format(self, **look: object) -> Any:
        """XlsxWriter's format with these properties, made once."""
        key = tuple(look.items())
        if key not in self._formats:
            self._formats[key] = self._workbook.add_format(look)
        return self._formats[key]

    def to_bytes(self) -> bytes:
        """Ends the writing."""
        self._workbook.close()
        return self._buffer.getvalue()


class Sheet:
    """Cells go into the current row. `look` takes the properties of XlsxWriter's formats."""

    def __init__(self, book: Book, worksheet: Any) -> None:
        self._book = book
        self._worksheet = worksheet
        self._row = 0
        worksheet.set_landscape()
        worksheet.fit_to_pages(1, 0)

    def write(self, column: int, value: str | float | None, **look: object) -> None:
        """Text is never taken for a formula, a link or a number."""
        place = self._row, column
        format = self._book.format(**look)
        if value is None or value == "":
            self._worksheet.write_blank(*place, None, format if look else None)
        elif isinstance(value, bool):
            self._worksheet.write_boolean(*place, value, format)
        elif isinstance(value, int | float) and math.isfinite(value):
            self._worksheet.write_number(*place, value, format)
        else:
            self._worksheet.write_string(*place, _inert(str(value)), format)

    def write_across(self, columns: range, text: str, **look: object) -> None:
        """One cell that spans several columns."""
        if len(columns) > 1:
            corners = self._row, columns[0], self._row, columns[-1]
            self._worksheet.merge_range(*corners, "", self._book.format(**look))
        self.write(columns[0], text, **look)

    def next_row(self, height: float | None = None) -> None:
        """Leave the current row, which may be given a height in points."""
        if height:
            self._worksheet.set_row(self._row, height)
        self._row += 1

    def set_widths(self, widths: Sequence[float]) -> None:
        """Of the columns, in characters."""
        for column, width in enumerate(widths):
            self._worksheet.set_column(column, column, width)

    def freeze(self) -> None:
        """Keep the rows so far in view."""
        self._worksheet.freeze_panes(self._row, 0)


def height_of(text: str, width: float) -> float:
    """Of a row that wraps this text. A spreadsheet does not always fit a row by itself."""
    return _LINE_HEIGHT * max(len(textwrap.wrap(text, max(int(width) - 2, 1))), 1)


def _inert(text: str) -> str:
    text = printable(text)
    # XlsxWriter takes text between these tags for its own XML, and would not escape it.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text


def _cut(name: str, most: int) -> str:
    """Excel counts in UTF-16, where some characters take two places."""
    return name.encode("utf-16-le")[: 2 * most].decode("utf-16-le", "ignore").rstrip()
