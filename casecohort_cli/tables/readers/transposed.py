"""A file with a row for each marker and a column for each person."""

import io
import re
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import BinaryIO

import polars as pl

from casecohort_cli.errors import DataError, counted
from casecohort_cli.tables.cells.marks import Marks
from casecohort_cli.tables.cells.missing import USUAL
from casecohort_cli.tables.cells.numbers import marks_shown
from casecohort_cli.tables.readers.base import Reader, Stored, at_line, unreadable
from casecohort_cli.tables.readers.content import Content
from casecohort_cli.tables.readers.encoding import checked_encoding, is_plain, to_utf8
from casecohort_cli.tables.readers.layout import checked_separator, find_layout
from casecohort_cli.tables.readers.marker_rows import ID, MarkerFacts
from casecohort_cli.tables.readers.spaced import without_padding
from casecohort_cli.tables.readers.tokens import BrokenQuoteError, Tokenizer
from casecohort_cli.tables.records import Annotation, Source

_LINES_IN_HEAD = 30


class TransposedText(Reader):
    """Opening notes where each line starts. After that only the lines asked for are read.

    A file that needs recoding or respacing is held in memory instead.
    """

    typed = False
    own_id = ID
    cells_in_a_pass = 500_000

    def __init__(self, content: Content, source: Source) -> None:
        self._content = content
        self._file, head, separator = self._open(source)
        weakref.finalize(self, self._file.close)
        layout = find_layout(head, content.name, separator, named_rows=True)
        named = max(at for at, name in enumerate(layout.header, 1) if name)
        layout = replace(layout, listed=named)  # lines may end in empty cells
        self._layout = layout
        self._tokenizer = Tokenizer(layout.separator)
        self._facts = MarkerFacts(layout.header, layout.sample, content.name)
        self.notices += self._facts.notices
        self._ids = pl.Series(layout.header[self._facts.width : layout.listed], dtype=pl.String)
        self.height = len(self._ids)
        cells = {cell for row in layout.sample for cell in row[self._facts.width :]}
        self.marks = Marks(marks_shown(cells), layout.separator)
        self._point = (source.decimal or self.marks.expected) == "."
        self._starts: list[int] = []
        self._numbers: list[int] = []
        self._leading: list[list[str]] = []
        with unreadable(content.name, "delimited text"):
            self._index()
        self.header = [ID, *(cells[0] for cells in self._leading)]

    def read(self, indices: Sequence[int]) -> list[Stored]:
        markers = [index - 1 for index in indices if index]
        columns = [Stored(values, ordered=False) for values in self._columns(markers)]
        return [Stored(self._ids), *columns] if len(markers) < len(indices) else columns

    def annotation(self, index: int) -> Annotation:
        return self._facts.annotation(self._leading[index - 1]) if index else Annotation()

    def place(self, row: int) -> str:
        return f"column {row + self._facts.width + 1}"

    def cell_place(self, row: int, index: int) -> str:
        line = self._numbers[index - 1] if index else self._layout.header_line
        return f"line {line}, {self.place(row)}"

    def header_place(self) -> str:
        return "the list of markers"

    def _open(self, source: Source) -> tuple[BinaryIO, bytes, str | None]:
        """The text as UTF-8 with a separator of one character, and its first lines."""
        separator = checked_separator(source.separator) if source.separator else None
        encoding = checked_encoding(source.encoding) if source.encoding else None
        with unreadable(self._content.name, "delimited text"), self._content.stream() as file:
            head = b"".join(islice(file, _LINES_IN_HEAD))
        head += b"" if head.endswith(b"\n") else b"\n"
        if encoding in (None, "utf-8") and is_plain(head):
            unpadded, found = without_padding(head, separator)
            if unpadded is head:
                return self._content.stream(), head, found
        text, self.notices = to_utf8(self._content.whole(), self._content.name, encoding)
        text, separator = without_padding(text, separator)
        return io.BytesIO(text), text, separator

    def _index(self) -> None:
        layout = self._layout
        mark = layout.separator.encode()
        blank = re.compile(rb'[\s"%s]*\Z' % re.escape(mark))
        start = self._file.seek(layout.start)
        for number, line in enumerate(self._file, layout.line):
            if not blank.match(line):
                self._starts.append(start)
                self._numbers.append(number)
                self._leading.append(self._leading_cells(line, number))
            start += len(line)
        if not self._starts:
            raise DataError(f"{self._content.name}: there are no markers under the line of ids.")

    def _leading_cells(self, line: bytes, number: int) -> list[str]:
        """The cells that describe a marker. The line must have a cell for each id after them."""
        mark = self._layout.separator.encode()
        *leading, rest = line.split(mark, self._facts.width)
        count = len(leading) + rest.count(mark) + 1
        if b'"' in rest or any(cell.count(b'"') % 2 for cell in leading):
            cells = self._cells(line, number)
            count = len(cells)
        else:
            cells = self._cells(mark.join(leading), number)
        spare = count - self._layout.listed
        if spare < 0 or (spare > 0 and any(self._cells(line, number)[-spare:])):
            problem = f"has {counted(count, 'cell')} where {self._layout.listed:,} are expected"
            remedy = "The file may be truncated: copy it again, or remove a line that is a note."
            raise at_line(self._content.name, number, problem, remedy)
        return cells[: self._facts.width]

    def _cells(self, line: bytes, number: int) -> list[str]:
        try:
            return self._tokenizer.record(line.rstrip(b"\r\n") + b"\n", 0).cells
        except BrokenQuoteError:
            problem = "opens a quote that is not closed at the end of its cell"
            raise at_line(self._content.name, number, problem, "Close it.") from None
        except UnicodeDecodeError:
            remedy = "Set `encoding` for this file, as to cp1252."
            raise at_line(self._content.name, number, "is not UTF-8", remedy) from None

    def _columns(self, markers: list[int]) -> Iterator[pl.Series]:
        """All the markers' cells are parsed as one column, which polars does best."""
        if not markers:
            return
        self._content.check_unchanged()
        with unreadable(self._content.name, "delimited text"):
            lines = pl.Series([self._values_of(marker) for marker in markers])
            text = lines.str.split("\n").explode(empty_as_null=True)
        numbers = text.cast(pl.Float64, strict=False)
        odd = numbers.is_null().arg_true()
        odd = odd.filter(~text.gather(odd).is_in(list(USUAL)))
        to_judge = set(odd // self.height)
        if not self._point:
            to_judge.update(lines.str.contains(".", literal=True).arg_true())
        for at in range(len(markers)):
            yield (text if at in to_judge else numbers).slice(at * self.height, self.height)

    def _values_of(self, marker: int) -> str:
        """A marker's cells, each on a line."""
        self._file.seek(self._starts[marker])
        line = self._file.readline().rstrip(b"\r\n")
        mark = self._layout.separator.encode()
        *leading, rest = line.split(mark, self._facts.width)
        cut_in_quotes = any(cell.count(b'"') % 2 for cell in leading)
        if cut_in_quotes or b'"' in rest or rest.count(mark) + 1 != self.height:
            cells = self._cells(line, self._numbers[marker])
            return "\n".join(cells[self._facts.width : self._layout.listed])
        return rest.replace(mark, b"\n").decode()
