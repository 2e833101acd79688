"""One data file as named, checked columns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import polars as pl

from casecohort_cli.errors import DataError, first_few
from casecohort_cli.tables.cells.context import Context
from casecohort_cli.tables.cells.dates import check_date_format
from casecohort_cli.tables.cells.ids import check_ids, id_text, plainly_distinct
from casecohort_cli.tables.cells.levels import normal
from casecohort_cli.tables.cells.meaning import interpret, interpret_dates
from casecohort_cli.tables.names import Names
from casecohort_cli.tables.readers import frames
from casecohort_cli.tables.readers.base import Reader, Stored
from casecohort_cli.tables.readers.content import Content
from casecohort_cli.tables.readers.formats import open_reader
from casecohort_cli.tables.records import Column, Source


class File:
    def __init__(
        self, source: Source, id: str | None, expected: Sequence[str], frame: object | None = None
    ) -> None:
        if source.date_format:
            check_date_format(source.date_format)
        self.source = source
        self.name, self.reader, self.sha256 = _open(source, frame)
        self._places: dict[str, list[int]] = {}
        for index, name in enumerate(map(normal, self.reader.header)):
            if name:
                self._places.setdefault(name, []).append(index)
        self.names = Names(self._places)
        self.id = self.names.find(id) if id else None
        self._stored = self.read(filter(None, [self.id, *map(self.names.find, expected)]))
        self.height = self.reader.height
        if not self.height:
            raise DataError(
                f"{self.name}: there are no rows under {self.reader.header_place()}. "
                "Check that the file is complete."
            )
        if self.id and not plainly_distinct(self.stored(self.id).values):
            check_ids(self.ids, replace(self._context(self.id), place=self.reader.place))

    @cached_property
    def ids(self) -> pl.Series:
        assert self.id is not None
        values = self.reader.verbatim(self._index(self.id))
        return id_text(values, self._context(self.id)).alias(self.id)

    def has_numeric_ids(self) -> bool:
        """Whether the file could not have kept an id's leading zeros."""
        assert self.id is not None
        return self.reader.typed and self.stored(self.id).values.dtype.is_numeric()

    def place(self, row: int) -> str:
        line = self.reader.place(row)
        return f"id {self.ids[row]} ({line})" if self.id else line

    def read(self, names: Iterable[str]) -> dict[str, Stored]:
        """These columns in one pass, without keeping them."""
        by_index = dict(sorted((self._places[name][0], name) for name in names))
        return dict(zip(by_index.values(), self.reader.read(list(by_index)), strict=True))

    def load(self, names: Iterable[str]) -> None:
        if unread := [name for name in names if name not in self._stored]:
            self._stored |= self.read(unread)

    def stored(self, name: str) -> Stored:
        self.load([name])
        return self._stored[name]

    def column(self, name: str, as_levels: bool, stored: Stored | None = None) -> Column:
        self._index(name)
        stored = stored or self.stored(name)
        return interpret(
            stored.values.alias(name), stored.labels, self._context(name), as_levels, stored.ordered
        )

    def dates(self, name: str) -> Column:
        index, values = self._index(name), self.stored(name).values
        # A form such as %d%m%Y needs the leading zero that a number has lost.
        if values.dtype.is_numeric():
            values = self.reader.verbatim(index)
        return interpret_dates(values.alias(name), self._context(name))

    def _context(self, name: str) -> Context:
        return Context(self.name, name, self.source, self.reader.marks, self.place, name == self.id)

    def _index(self, name: str) -> int:
        places = self._places[name]
        if len(places) > 1:
            columns = first_few([place + 1 for place in places])
            header = f"{self.name}: {self.reader.header_place()}"
            rest = f"in columns {columns}. Give each column its own name."
            raise DataError(
                f"{header} repeats a name, {rest}", f"{header} repeats {name!r}, {rest}"
            )
        return places[0]


def _open(source: Source, frame: object | None) -> tuple[str, Reader, Callable[[], str]]:
    if frame is not None:
        reader = frames.Frame(frame)
        return frames.NAME, reader, reader.sha256
    content = Content(source.path)
    return content.name, open_reader(content, source), content.sha256
