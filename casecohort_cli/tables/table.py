"""The cohort and the files joined to it, as one set of named columns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import SupportsIndex

import polars as pl

from casecohort_cli.errors import DataError, SpecError, counted, first_few
from casecohort_cli.notices import Notice
from casecohort_cli.tables.file import File
from casecohort_cli.tables.joins import join
from casecohort_cli.tables.names import Names
from casecohort_cli.tables.readers.base import Stored
from casecohort_cli.tables.records import Column, Source

# Each pass over a text file skips through all of it, so passes are as wide as memory allows.
_CELLS_IN_A_PASS = 36_000_000


class Table:
    def __init__(self, cohort: File, others: Sequence[File]) -> None:
        self.name, self.height = cohort.name, cohort.height
        self._cohort, self._files = cohort, (cohort, *others)
        self._joins = {other: join(cohort, other) for other in others}
        self.joins = tuple(joined.count for joined in self._joins.values())
        self._homes: dict[str, list[File]] = {}
        for file in self._files:
            for name in file.names.all:
                if file is cohort or name != file.id:
                    self._homes.setdefault(name, []).append(file)
        self._names = Names(self._homes)
        self.names = self._names.all
        self._columns: dict[tuple[str, bool], Column] = {}

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Warnings about whole files. Each column carries its own."""
        of_files = (notice for file in self._files for notice in file.reader.notices)
        return (*of_files, *(notice for each in self._joins.values() for notice in each.notices))

    def find(self, name: str) -> str | None:
        """The exact name, else the only one that differs from it by letter case."""
        return self._names.find(name)

    def load(self, names: Iterable[str]) -> None:
        """Read these columns in one pass over each file. Their content is judged on use."""
        found = list(filter(None, map(self.find, names)))
        for file in self._files:
            file.load(self._held_by(file, found))

    def column(self, name: str, *, as_levels: bool = False) -> Column:
        """With `as_levels`, numbers may stand beside text."""
        name = self._known(name)
        if (name, as_levels) not in self._columns:
            column = self._joined(name, lambda file: file.column(name, as_levels))
            self._columns[name, as_levels] = column
        return self._columns[name, as_levels]

    def dates(self, name: str) -> Column:
        """The column as dates, also from numbers such as 20010131."""
        name = self._known(name)
        return self._joined(name, lambda file: file.dates(name))

    def ids(self) -> pl.Series | None:
        return self._cohort.ids if self._cohort.id else None

    def place(self, row: int) -> str:
        return self._cohort.place(row)

    def hashes(self) -> dict[str, str]:
        return {file.name: file.sha256() for file in self._files}

    def blocks(
        self, names: Sequence[str], rows: Iterable[SupportsIndex], size: int
    ) -> Iterator[list[Column | DataError]]:
        """These rows of the columns, `size` columns at a time. None is kept.

        A column is judged on all its rows, so it is accepted or refused just as by `column`.
        """
        wanted = pl.Series(rows).cast(pl.UInt32)
        places = {file: each.rows.gather(wanted) for file, each in self._joins.items()}
        places[self._cohort] = wanted
        block: list[Column | DataError] = []
        for batch in self._passes(list(map(self._known, names))):
            read = {
                file: file.read(held)
                for file in self._files
                if (held := self._held_by(file, batch))
            }
            for name in batch:
                block.append(self._marker(name, read, places))
                if len(block) == size:
                    yield block
                    block = []
            del read
        if block:
            yield block

    def _passes(self, names: list[str]) -> Iterator[list[str]]:
        start = cells = 0
        for index, name in enumerate(names, 1):
            cells += self._homes[name][0].height
            if cells >= _CELLS_IN_A_PASS or index == len(names):
                yield names[start:index]
                start, cells = index, 0

    def _marker(
        self, name: str, read: dict[File, dict[str, Stored]], places: dict[File, pl.Series]
    ) -> Column | DataError:
        home, *others = self._homes[name]
        try:
            if others:
                column = self._joined(name, lambda file: file.column(name, False, read[file][name]))
                return _take(column, places[self._cohort])
            return _take(home.column(name, False, read[home][name]), places[home])
        except DataError as error:
            # The traceback would keep the whole pass in memory.
            return DataError(error.text, str(error))

    def _known(self, name: str) -> str:
        if (found := self.find(name)) is None:
            raise SpecError(*self._names.with_advice(f"{self.name} has no column {name!r}.", name))
        return found

    def _held_by(self, file: File, names: Iterable[str]) -> list[str]:
        return [name for name in names if file in self._homes[name]]

    def _joined(self, name: str, get: Callable[[File], Column]) -> Column:
        """A column on the cohort's rows. Files that share a name must agree on it."""
        home, *others = self._homes[name]
        column = self._aligned(home, get(home))
        for other in others:
            ours, theirs = column.values, self._aligned(other, get(other)).values
            differs = ours.cast(pl.String).ne_missing(theirs.cast(pl.String))
            rows = (differs & self._joins[other].rows.is_not_null()).arg_true().to_list()
            if rows:
                raise DataError.about_rows(
                    f"{home.name} and {other.name} both have a column {name!r}, and differ on "
                    f"{counted(len(rows), 'row')}",
                    first_few(rows, self.place),
                    "Rename or remove one of them, or stack files that hold different people.",
                )
        return column

    def _aligned(self, file: File, column: Column) -> Column:
        return column if file is self._cohort else _take(column, self._joins[file].rows)


def _take(column: Column, rows: pl.Series) -> Column:
    return Column(column.name, column.values.rechunk()[rows], column.labels, column.notices)


def open_table(
    source: Source,
    joins: Sequence[Source] = (),
    id: str | None = None,
    frame: object | None = None,
    *,
    expected: Sequence[str] = (),
) -> Table:
    """Open and check the files. `frame`, polars or pandas, stands in for the first.

    Any columns that `expected` names are read in the pass that checks the file, which saves one.
    """
    if joins and not id:
        raise SpecError("`data.join` matches rows by id. Add `id`, naming that column.")
    if [each.path for each in (*joins, *([source] if frame is None else []))].count("-") > 1:
        raise SpecError("Only one file can come from standard input. Give the others by path.")
    cohort = File(source, id, expected, frame)
    if joins and id and cohort.id is None:
        problem = f"{cohort.name} has no column {id!r}, which `id` names."
        raise SpecError(*cohort.names.with_advice(problem, id))
    return Table(cohort, [File(other, id, expected) for other in joins])
