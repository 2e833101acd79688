"""What a row for each marker holds besides its values, and such rows in a table of any format."""

import re
from collections.abc import Sequence

import polars as pl

from casecohort_cli.errors import DataError, counted
from casecohort_cli.notices import Notice
from casecohort_cli.tables.cells.missing import USUAL
from casecohort_cli.tables.cells.numbers import numbers_as_text
from casecohort_cli.tables.cells.precision import as_doubles
from casecohort_cli.tables.readers.base import Reader, Stored
from casecohort_cli.tables.readers.header import is_number
from casecohort_cli.tables.records import Annotation

ID = "(id)"  # the name given to the ids, which stand where a header would
_ROWS_TO_SAMPLE = 200
_HEADINGS = {
    "chromosome": r"#?chr(om(osome)?)?",
    "position": r"pos(ition)?|bp|mapinfo",
    "protein": r"protein|target|gene([ _.]?(name|symbol))?|symbol",
    "uniprot": r"uniprot([ _.]?id)?",
}


class MarkerFacts:
    """The leading columns: a marker's name, and any after it that describe it.

    Those have a known heading, or hold only text where the people's columns hold numbers.
    """

    def __init__(self, header: Sequence[str], sample: Sequence[Sequence[str]], name: str) -> None:
        self._places: dict[str, int] = {}
        numeric = [any(map(is_number, column)) for column in zip(*sample, strict=True)]
        self.width = 1
        for at, heading in enumerate(header[1:-1], 1):
            facts = [
                fact for fact, form in _HEADINGS.items() if re.fullmatch(f"(?i){form}", heading)
            ]
            wordy = any(numeric) and not numeric[at] and all(row[at] not in USUAL for row in sample)
            if not (facts or wordy):
                break
            self._places |= dict.fromkeys(facts, at)
            self.width += 1
        self.notices: tuple[Notice, ...] = ()
        others = [header[at] for at in range(1, self.width) if at not in self._places.values()]
        if others:
            finding = f"{name} has text and no numbers in {counted(len(others), 'column')}"
            outcome = "They are taken to describe the markers, not to be people."
            self.notices = (Notice.about_rows("not_people", finding, ", ".join(others), outcome),)

    def annotation(self, cells: Sequence[str]) -> Annotation:
        """From the leading cells of a marker's row."""
        facts = {fact: cells[at] for fact, at in self._places.items() if cells[at] not in USUAL}
        position = facts.get("position", "")
        return Annotation(
            chromosome=facts.get("chromosome"),
            position=int(position) if position.isdecimal() else None,
            protein=facts.get("protein"),
            uniprot=facts.get("uniprot"),
        )


class TransposedTable(Reader):
    """A sheet or any other table that is not text, turned in memory."""

    typed = False
    own_id = ID

    def __init__(self, table: Reader, name: str) -> None:
        self._table = table
        stored = table.read(range(len(table.header)))
        filled = [at for at, each in enumerate(stored) if table.header[at] or each.values.count()]
        columns = [stored[at].values for at in filled]
        header = [table.header[at] for at in filled]
        if len(columns) < 2 or any(column.dtype.is_nested() for column in columns):
            raise DataError(f"{name} must have the markers' names, then a column for each person.")
        sample = zip(*(_as_text(column.head(_ROWS_TO_SAMPLE)) for column in columns), strict=True)
        self._facts = MarkerFacts(header, list(sample), name)
        width = self._facts.width
        self._leading = list(zip(*map(_as_text, columns[:width]), strict=True))
        self._places = filled[width:]
        self._ids = pl.Series(header[width:], dtype=pl.String)
        people = columns[width:]
        if all(column.dtype.is_numeric() for column in people):
            self._cells = pl.concat([as_doubles(column) for column in people], rechunk=True)
        else:
            self._cells = pl.concat([self._written(column) for column in people], rechunk=True)
        self.header = [ID, *(cells[0] for cells in self._leading)]
        self.height = len(people)
        self.marks = table.marks
        self.notices = (*table.notices, *self._facts.notices)

    def read(self, indices: Sequence[int]) -> list[Stored]:
        markers = len(self._leading)
        return [
            Stored(self._cells.gather_every(markers, index - 1) if index else self._ids)
            for index in indices
        ]

    def annotation(self, index: int) -> Annotation:
        return self._facts.annotation(self._leading[index - 1]) if index else Annotation()

    def place(self, row: int) -> str:
        return f"column {self._places[row] + 1}"

    def cell_place(self, row: int, index: int) -> str:
        return f"{self._table.place(index - 1)}, {self.place(row)}" if index else self.place(row)

    def header_place(self) -> str:
        return "the list of markers"

    def _written(self, column: pl.Series) -> pl.Series:
        if column.dtype.is_numeric():
            return numbers_as_text(as_doubles(column), self._table.marks.expected == ",")
        return column.cast(pl.String)


def _as_text(column: pl.Series) -> list[str]:
    text = column.cast(pl.String).fill_null("").str.strip_chars()
    return (text.str.strip_suffix(".0") if column.dtype.is_float() else text).to_list()
