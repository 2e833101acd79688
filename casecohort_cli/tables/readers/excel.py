"""Excel workbooks."""

from collections.abc import Iterator, Sequence
from typing import Literal

import fastexcel
import polars as pl

from casecohort_cli.errors import DataError, SpecError, counted, first_few, nearest
from casecohort_cli.notices import Notice
from casecohort_cli.tables.cells.marks import Marks
from casecohort_cli.tables.cells.numbers import marks_shown, numbers_as_text
from casecohort_cli.tables.readers.base import Reader, Stored, unreadable
from casecohort_cli.tables.readers.content import Content
from casecohort_cli.tables.readers.header import (
    count_label_rows,
    find_header,
    header_of_markers,
    label_notice,
)
from casecohort_cli.tables.readers.workbook import Workbook
from casecohort_cli.tables.records import Source

_KIND = "an Excel workbook"
_ROWS_TO_SAMPLE = 200


class Excel(Reader):
    """Cells are read as text, since a guessed type turns the cells that do not fit into nulls."""

    typed = False

    def __init__(self, content: Content, source: Source) -> None:
        self._name = content.name
        with unreadable(self._name, _KIND):
            self._workbook = Workbook(content.whole())
            self._book = fastexcel.read_excel(self._workbook.data)
            self._sheet, self._text = self._choose(source.table)
            self._numbers = self._load(self._sheet, "float")
            # A text cell such as 1.234 reads as a float too, but never as a boolean.
            self._typed = self._load(self._sheet, "boolean")
            self._faults = self._workbook.faulty_cells(self._sheet)
        rows = _filled_rows(self._text)
        if rows.is_empty():
            raise DataError(
                f"{self._name}: sheet {self._sheet!r} is empty. Set `table` to another."
            )
        sample = _trimmed(self._text[rows.head(_ROWS_TO_SAMPLE)])
        at = header_of_markers(sample) if source.transposed else find_header(sample)
        known = (*source.missing, *source.known_text)
        label_rows = 0 if source.transposed else count_label_rows(sample[at + 1 :], known)
        self.header = sample[at]
        self._labels = sample[at + 1] if label_rows else None
        self._top = rows[at]
        self._rows = rows[at + 1 + label_rows :]
        self.notices = self._stray_notices()
        if label_rows:
            self.notices += (label_notice(self._name, f"row {rows[at + 1] + 1}"),)
        self.height = len(self._rows)
        # A numeric cell shows a point whatever the locale, so only text cells are evidence.
        self.marks = Marks(marks_shown(self._text_cells(self._rows.head(_ROWS_TO_SAMPLE))))
        self._comma = (source.decimal or self.marks.expected) == ","

    def read(self, indices: Sequence[int]) -> list[Stored]:
        return [Stored(self._exact(index)) for index in indices]

    def verbatim(self, index: int) -> pl.Series:
        values = self._text.to_series(index)
        faults = self._faults.get(int(values.name))
        if faults:
            inside = {row: text for row, text in faults.items() if row < len(values)}
            values = (
                values.clone().scatter(list(inside), list(inside.values())) if inside else values
            )
        return values.gather(self._rows)

    def label(self, index: int) -> str | None:
        return (self._labels[index] or None) if self._labels else None

    def place(self, row: int) -> str:
        return f"row {self._rows[row] + 1}"

    def header_place(self) -> str:
        return f"the header (row {self._top + 1})"

    def _stray_notices(self) -> tuple[Notice, ...]:
        strays = self._workbook.strays.get(self._sheet)
        if not strays:
            return ()
        text = (
            f"{self._name}: sheet {self._sheet!r} has {counted(len(strays), 'cell')} far from its "
            f"table: {first_few(strays)}. Such cells are left out."
        )
        return (Notice("stray_cells", text),)

    def _text_cells(self, rows: pl.Series) -> Iterator[str]:
        for texts, kinds in zip(self._text[rows].rows(), self._typed[rows].rows(), strict=True):
            pairs = zip(texts, kinds, strict=True)
            yield from (text.strip() for text, kind in pairs if text and kind is None)

    def _exact(self, index: int) -> pl.Series:
        """fastexcel rounds a number to nine decimals when it gives it as text."""
        text = self.verbatim(index)
        numbers = self._numbers.to_series(index).gather(self._rows)
        typed = self._typed.to_series(index).gather(self._rows).is_not_null()
        numbers = numbers.set(~typed | text.is_in(["true", "false"]).fill_null(True), None)
        if numbers.null_count() == text.null_count():
            return numbers
        return numbers_as_text(numbers, self._comma).fill_null(text)

    def _load(self, sheet: str, kind: Literal["string", "float", "boolean"]) -> pl.DataFrame:
        """Rows from the top of the sheet; columns named by their place in it."""
        if sheet in self._workbook.sprawling:
            raise DataError(
                f"{self._name}: sheet {sheet!r} has cells as far out as "
                f"{self._workbook.sprawling[sheet]}, with little between. "
                "Delete the rows and columns beyond the table, or set `table` to another sheet."
            )
        loaded = self._book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind)
        frame = loaded.to_polars()
        frame.columns = [str(column.absolute_index) for column in loaded.selected_columns]
        return frame

    def _choose(self, wanted: str | None) -> tuple[str, pl.DataFrame]:
        names = self._book.sheet_names
        if wanted is not None:
            found = [name for name in names if name.strip().lower() == wanted.strip().lower()]
            if not found:
                raise SpecError(f"{self._name} has no sheet {wanted!r}. {nearest(wanted, names)}")
            names = [wanted] if wanted in found else found
        sheets = {name: self._load(name, "string") for name in names}
        # Empty sheets are never meant; hidden ones and one-column notes only if there is no other.
        for keep in (
            lambda name: len(_filled_rows(sheets[name])) > 1,
            lambda name: (
                self._book.load_sheet(name, n_rows=0, dtypes="string").visible == "visible"
            ),
            lambda name: sheets[name].width > 1,
        ):
            names = (list(filter(keep, names)) or names) if len(names) > 1 else names
        if len(names) > 1 and any(not sheets[name].is_empty() for name in names):
            raise DataError(
                f"{self._name} has several sheets: {first_few(names, repr, most=10)}. "
                f"Name one, as in `data: {{path: ..., table: {names[0]}}}`."
            )
        return names[0], sheets[names[0]]


def _filled_rows(text: pl.DataFrame) -> pl.Series:
    if not text.width:
        return pl.Series(dtype=pl.UInt32)
    filled = pl.any_horizontal(pl.all().str.strip_chars() != "").fill_null(False)
    return text.select(filled).to_series().arg_true()


def _trimmed(text: pl.DataFrame) -> list[list[str]]:
    return [[(cell or "").strip() for cell in row] for row in text.rows()]
