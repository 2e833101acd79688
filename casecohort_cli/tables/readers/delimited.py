"""Delimited text. A regular file goes straight to polars; any other is tidied first."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import polars as pl

from casecohort_cli.errors import DataError
from casecohort_cli.tables.cells.marks import Marks
from casecohort_cli.tables.cells.missing import USUAL
from casecohort_cli.tables.cells.numbers import POINT_NUMBER, marks_shown
from casecohort_cli.tables.readers.base import Reader, Stored, unreadable
from casecohort_cli.tables.readers.census import Census
from casecohort_cli.tables.readers.content import Content
from casecohort_cli.tables.readers.encoding import checked_encoding, is_plain, to_utf8
from casecohort_cli.tables.readers.layout import Layout, checked_separator, find_layout
from casecohort_cli.tables.readers.spaced import without_padding
from casecohort_cli.tables.readers.tidy import Lines, tidy
from casecohort_cli.tables.records import Source

_HEAD = 2**16
_COMMON = 5  # a sample whose every word occurs this often has probably shown them all
_Types = dict[int, pl.DataType]
_FAILURES = (pl.exceptions.PolarsError, pl.exceptions.PanicException)


class Delimited(Reader):
    """Columns are read a pass at a time. The first pass also proves that every row is regular."""

    typed = False
    lines_in_head = 30  # from which the layout is judged

    def __init__(self, content: Content, source: Source) -> None:
        self._content = content
        content.source()  # unpacks it once, if it is compressed
        self._encoding = checked_encoding(source.encoding) if source.encoding else None
        self._separator = checked_separator(source.separator) if source.separator else None
        self._known = (*source.missing, *source.known_text)
        self._tidied: bytes | None = None
        self._checked = False
        layout = self._plain_layout()
        if layout:
            self._layout = layout
            self.notices = layout.notices
        else:
            self._tidy()
        self.header = self._layout.header
        cells = set[str]().union(*self._layout.sample)
        self.marks = Marks(marks_shown(cells), self._layout.separator)
        self._point = (source.decimal or self.marks.expected) == "."
        self._spellings = sorted(USUAL & cells - {""})

    def read(self, indices: Sequence[int]) -> list[Stored]:
        frame = (
            self._columns(indices, self._types(indices))
            if self._checked
            else self._first_pass(indices)
        )
        found = {column.name: column for column in frame.get_columns()}
        return [Stored(found[str(index)], ordered=False) for index in indices]

    def verbatim(self, index: int) -> pl.Series:
        return self._columns([index], {}).to_series()

    def label(self, index: int) -> str | None:
        return (self._layout.labels[index] or None) if self._layout.labels else None

    def place(self, row: int) -> str:
        return f"line {self._lines.of(row)}"

    def header_place(self) -> str:
        return f"the header (line {self._layout.header_line})"

    @cached_property
    def _lines(self) -> Lines:
        """Counted only for a message. A cell with a line break puts rows and lines out of step."""
        if Census(self._content, self._layout).lines() == self.height:
            return Lines([0], [self._layout.line])
        self._tidy()
        return self._lines

    def _plain_layout(self) -> Layout | None:
        """The layout, if the file's first lines give no sign that it needs tidying."""
        size = _HEAD
        head = self._content.head(size)
        while len(head) == size and head.count(b"\n") < self.lines_in_head:
            size *= 8
            head = self._content.head(size)
        head = head[: head.rfind(b"\n") + 1] if len(head) == size else head + b"\n"
        if self._encoding not in (None, "utf-8") or not is_plain(head):
            return None
        unpadded, separator = without_padding(head, self._separator)
        if unpadded is not head:
            return None
        try:
            layout = self._find_layout(head, separator)
        except DataError:
            return None
        # polars reads a last cell cut short inside its quotes, such as "123, as 12.
        mark = re.escape(layout.separator.encode())
        if re.search(rb'[%s\n]"[^"]*$' % mark, self._content.tail(_HEAD)):
            return None
        return layout if 1 < len(layout.header) <= layout.listed and layout.sample else None

    def _find_layout(self, data: bytes, separator: str | None) -> Layout:
        return find_layout(data, self._content.name, separator, known=self._known)

    def _tidy(self) -> None:
        name = self._content.name
        data, notices = to_utf8(self._content.whole(), name, self._encoding)
        data, separator = without_padding(data, self._separator)
        layout = self._find_layout(data, separator)
        self.notices = (*notices, *layout.notices)
        tidied, lines = tidy(data, layout, name)
        shape = layout.header, tidied.count(b"\n")
        # Columns already handed out were read on the first judgement, which must stand.
        if shape != (getattr(self, "header", shape[0]), getattr(self, "height", shape[1])):
            raise DataError(
                f"{name}: the first lines do not fit the rest. "
                "Remove blank rows and titles, and set `separator` and `encoding`."
            )
        self._tidied = tidied
        self._lines = lines
        self._layout = layout
        self._checked = True
        self.height = shape[1]

    def _first_pass(self, indices: Sequence[int]) -> pl.DataFrame:
        """Read the columns, and with them enough to show that every row is regular."""
        width = len(self.header)
        read: Sequence[int] = sorted({0, *indices, width - 1})
        # Blanks in the last column hide short rows, and polars finds long ones only in a full read.
        if 3 * len(read) >= width and any(row[-1] in USUAL for row in self._layout.sample):
            read = range(width)
        with suppress(*_FAILURES):
            frame = self._parse(read, self._types(read))
            if Census(self._content, self._layout).vouches_for(frame):
                self._checked = True
                self.height = frame.height
                return frame
        self._tidy()
        return self._columns(indices, self._types(indices))

    def _columns(self, indices: Sequence[int], types: _Types) -> pl.DataFrame:
        if not indices or not self.height:
            return pl.DataFrame(schema=dict.fromkeys(map(str, indices), pl.String))
        if self._tidied is None:
            with suppress(*_FAILURES):
                return self._parse(indices, types)
            # Bytes that are not UTF-8 go unseen until a text column is read.
            self._tidy()
        with unreadable(self._content.name, "delimited text"):
            return self._parse(indices, types)

    def _types(self, indices: Sequence[int]) -> _Types:
        """For the columns whose sample holds only plain numbers, or only a few common words."""
        types: _Types = {}
        for index in indices:
            cells = Counter(row[index] for row in self._layout.sample if row[index] not in USUAL)
            if cells and all(map(str.isdigit, cells)):
                # Whole numbers parse faster as such, and need no decimal mark to be known.
                types[index] = pl.Int64()
            elif self._point and all(map(POINT_NUMBER.fullmatch, cells)):
                types[index] = pl.Float64()
            elif min(cells.values(), default=0) >= _COMMON and all(
                cell[0].isalpha() for cell in cells
            ):
                types[index] = pl.Enum(list(cells))
        return types

    def _parse(self, indices: Sequence[int], types: _Types) -> pl.DataFrame:
        """A later cell may belie the sample. Text is then read, and made sense of elsewhere."""
        numeric: _Types = {
            index: pl.Float64() if self._point else kind
            for index, kind in types.items()
            if kind.is_numeric()
        }
        for attempt in filter(None, [types] if numeric == types else [types, numeric]):
            with suppress(*_FAILURES):
                return self._scan(indices, attempt, self._spellings)
        return self._scan(indices, {}, [])

    def _scan(self, indices: Sequence[int], types: _Types, blank: list[str]) -> pl.DataFrame:
        text = pl.String()
        return pl.read_csv(
            self._content.source() if self._tidied is None else self._tidied,
            columns=list(indices),
            has_header=False,
            skip_lines=self._layout.line - 1 if self._tidied is None else 0,
            separator=self._layout.separator,
            schema={str(index): types.get(index, text) for index in range(len(self.header))},
            null_values=blank or None,
            glob=False,
        )
