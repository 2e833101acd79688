"""One data file as named, checked columns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import polars as pl

from casecohort_cli.errors import DataError, first_few
from casecohort_cli.tables.cells.codes import code_notices
from casecohort_cli.tables.cells.context import Context
from casecohort_cli.tables.cells.dates import check_date_format
from casecohort_cli.tables.cells.ids import id_text
from casecohort_cli.tables.cells.levels import normal
from casecohort_cli.tables.cells.meaning import interpret, interpret_dates
from casecohort_cli.tables.cells.recode import dates_by_rule, interpret_by_rule
from casecohort_cli.tables.names import Names
from casecohort_cli.tables.readers import frames
from casecohort_cli.tables.readers.base import Reader, Stored
from casecohort_cli.tables.readers.content import Content
from casecohort_cli.tables.readers.formats import open_reader
from casecohort_cli.tables.readers.long import Widened
from casecohort_cli.tables.records import Column, ColumnRule, Source


class File:
    """`id` is the spec's name for the id column. The attribute is this file's, if it has one."""

    def __init__(
        self,
        source: Source,
        id: str | None,
        expected: Sequence[str],
        frame: object | None = None,
        *,
        joined: bool = False,
    ) -> None:
        if source.date_format:
            check_date_format(source.date_format)
        self.source = source
        self.name, self.reader, self._sha256 = _open(source, frame)
        if source.long:
            self.reader = Widened(self.reader, self.name, source, source.id or id)
        self._places, self._repeated = _places(self.reader.header)
        self.names = Names(self._places)
        self.id = self._find_id(id, joined)
        self._stored = self.read(filter(None, [self.id, *map(self.names.find, expected)]))
        self.height = self.reader.height
        if not self.height:
            raise DataError(
                f"{self.name}: there are no rows under {self.reader.header_place()}. "
                "Check that the file is complete."
            )

    @cached_property
    def ids(self) -> pl.Series:
        """Each row's id, as text."""
        assert self.id is not None
        values = self.reader.verbatim(self.index(self.id))
        return id_text(values, self.context(self.id)).alias(self.id)

    def has_numeric_ids(self) -> bool:
        """Whether the file could not have kept an id's leading zeros."""
        assert self.id is not None
        return self.reader.typed and self.stored(self.id).values.dtype.is_numeric()

    def place(self, row: int) -> str:
        """`id 7 (line 8)`."""
        return self._with_id(row, self.reader.place(row))

    def hashes(self) -> dict[str, str]:
        """The SHA-256 of the file, and of any that were read with it."""
        companions = {content.name: content.sha256() for content in self.reader.companions()}
        return {self.name: self._sha256(), **companions}

    def read(self, names: Iterable[str]) -> dict[str, Stored]:
        """These columns in one pass, without keeping them."""
        by_index = dict(sorted((self._places[name], name) for name in names))
        return dict(zip(by_index.values(), self.reader.read(list(by_index)), strict=True))

    def load(self, names: Iterable[str]) -> None:
        """Read these columns in one pass, and keep them."""
        unread = [name for name in names if name not in self._stored]
        if unread:
            self._stored |= self.read(unread)

    def stored(self, name: str) -> Stored:
        """A column as the file holds it."""
        self.load([name])
        return self._stored[name]

    def column(
        self, name: str, as_levels: bool, rule: ColumnRule | None, stored: Stored | None = None
    ) -> Column:
        """A column judged on all the file's rows. `stored` spares reading it."""
        self.index(name)
        stored = stored or self.stored(name)
        values = stored.values.alias(name)
        context = self.context(name)
        if stored.refusal:
            raise DataError(f"{context.subject} {stored.refusal}")
        if rule is None:
            column = interpret(values, stored.labels, context, as_levels, stored.ordered)
        else:
            column = interpret_by_rule(
                values, stored.labels, context, as_levels, stored.ordered, rule
            )
        notices = (*stored.notices, *column.notices)
        if column.values.dtype == pl.Float64 and not (as_levels or column.labels or column.order):
            notices += code_notices(column.values, context)
        return replace(column, notices=notices)

    def dates(self, name: str, rule: ColumnRule | None) -> Column:
        """A column that must hold dates."""
        index = self.index(name)
        values = self.stored(name).values
        # A form such as %d%m%Y needs the leading zero that a number has lost.
        if values.dtype.is_numeric():
            values = self.reader.verbatim(index)
        if rule is None:
            return interpret_dates(values.alias(name), self.context(name))
        return dates_by_rule(values.alias(name), self.context(name), rule)

    def context(self, name: str) -> Context:
        """What the rules for cells need to know of a column."""

        def place(row: int) -> str:
            return self._with_id(row, self.reader.cell_place(row, self._places[name]))

        return Context(self.name, name, self.source, self.reader.marks, place, name == self.id)

    def has_one(self, name: str) -> bool:
        """Whether exactly one column has this name."""
        return name in self._places and name not in self._repeated

    def index(self, name: str) -> int:
        """A column's place in the header."""
        if name in self._repeated:
            columns = first_few([place + 1 for place in self._repeated[name]])
            header = f"{self.name}: {self.reader.header_place()}"
            rest = f"in columns {columns}. Give each column its own name."
            raise DataError(
                f"{header} repeats a name, {rest}", f"{header} repeats {name!r}, {rest}"
            )
        return self._places[name]

    def _find_id(self, id: str | None, joined: bool) -> str | None:
        if self.source.transposed or self.source.long:
            return self.reader.own_id
        if self.source.id:
            return self.names.find(self.source.id)
        named = self.names.find(id) if id else None
        return named or (self.reader.own_id if joined else None)

    def _with_id(self, row: int, line: str) -> str:
        return f"id {self.ids[row]} ({line})" if self.id else line


def _places(header: Sequence[str]) -> tuple[dict[str, int], dict[str, list[int]]]:
    """Each name's first place, and all the places of those that have several."""
    first: dict[str, int] = {}
    repeated: dict[str, list[int]] = {}
    for index, name in enumerate(map(normal, header)):
        if name and first.setdefault(name, index) != index:
            repeated.setdefault(name, [first[name]]).append(index)
    return first, repeated


def _open(source: Source, frame: object | None) -> tuple[str, Reader, Callable[[], str]]:
    if frame is not None:
        reader = frames.Frame(frame)
        return frames.NAME, reader, reader.sha256
    content = Content(source.path)
    return content.name, open_reader(content, source), content.sha256
