"""What is known of a column besides its cells, and errors that point at them."""

import json
import re
from collections.abc import Callable

import polars as pl

from casecohort_cli.errors import DataError, counted, first_few
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.tables.cells.marks import Marks
from casecohort_cli.tables.records import Source


@dataclass(frozen=True)
class Context:
    """One column of one file. `place` names a row, as `id 7 (line 8)`."""

    file: str
    column: str
    source: Source
    marks: Marks
    place: Callable[[int], str]
    is_id: bool = False

    @property
    def subject(self) -> str:
        """How a message about the column starts."""
        return f"{self.file}: column {self.column!r}"

    @property
    def key(self) -> str:
        """The column's name as a key in a spec."""
        return as_yaml(self.column)

    def error(self, problem: str, values: pl.Series, rows: pl.Series, remedy: str) -> DataError:
        """An error that shows the first of the rows that are marked true."""
        marked = rows.arg_true()

        def show(index: int) -> str:
            row = marked[index]
            return f"{self.place(row)} has {_shown(values.slice(row, 1))}"

        finding = f"{self.subject} {problem} on {counted(len(marked), 'row')}"
        return DataError.about_rows(finding, first_few(range(len(marked)), show), remedy)


def as_yaml(text: str) -> str:
    """Text as it must be typed inside a spec's brackets."""
    plain = re.fullmatch(r"\w[\w.-]*", text) and text.lower() != "null"
    return text if plain else json.dumps(text, ensure_ascii=False)


def _shown(cell: pl.Series) -> str:
    text = cell.cast(pl.String).item() or ""
    if cell.dtype in (pl.String, pl.Enum):
        return repr(text if len(text) <= 40 else text[:40] + "…")
    return str(text).removesuffix(".0").removesuffix(" 00:00:00.000000")
