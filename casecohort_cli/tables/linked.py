"""The cohort's file and those joined to it: which holds a column, and on which rows."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import polars as pl

from casecohort_cli.errors import DataError, SpecError, counted, first_few
from casecohort_cli.tables.file import File
from casecohort_cli.tables.identity import check_filled
from casecohort_cli.tables.joins import join
from casecohort_cli.tables.names import Names
from casecohort_cli.tables.readers.base import Stored
from casecohort_cli.tables.records import Column, ColumnRule, Source
from casecohort_cli.tables.repeats import averaged
from casecohort_cli.tables.rules import Rules

ReadAhead = Mapping[File, Mapping[str, Stored]]


class LinkedFiles:
    """Columns of any of the files, on the cohort's rows."""

    def __init__(self, cohort: File, others: Sequence[File], rules: Sequence[ColumnRule]) -> None:
        self.cohort = cohort
        self.files = (cohort, *others)
        self.joins = {other: join(cohort, other) for other in others}
        self.listings: dict[str, File] = {}
        self.homes: dict[str, tuple[File, ...]] = {}
        for file in self.files:
            alone = (file,)  # one tuple for all of a wide file's names
            for name in file.names.all:
                if file is cohort or name != file.id:
                    self.homes[name] = self.homes.get(name, ()) + alone
        self.names = Names(self.homes)
        self.rules = Rules(rules, self.names)

    def known(self, name: str) -> str:
        """A column's name as its file spells it."""
        found = self.names.find(name)
        if found is None:
            problem = f"{self.cohort.name} has no column {name!r}."
            raise SpecError(*self.names.with_advice(problem, name))
        return found

    def listing(self, path: str) -> File:
        """A file that names people of the cohort, each as often as it likes. It is not joined."""
        if path not in self.listings:
            if self.cohort.id is None:
                raise SpecError(f"{path} names people by their id. Add `id`, naming that column.")
            file = File(Source(path), self.cohort.id, ())
            if file.id is None:
                problem = f"{file.name} has no column {self.cohort.id!r}, which `id` names."
                raise DataError(*file.names.with_advice(problem, self.cohort.id))
            check_filled(file)
            self.listings[path] = file
        return self.listings[path]

    def held_by(self, file: File, names: Iterable[str]) -> list[str]:
        """Those of the names that this file has a column for."""
        return [name for name in names if file in self.homes[name]]

    def rows_in(self, file: File, rows: pl.Series) -> pl.Series:
        """Where these rows of the cohort are in a file. Null where they are not."""
        return rows if file is self.cohort else self.joins[file].rows.gather(rows)

    def column(self, name: str, as_levels: bool, read: ReadAhead | None = None) -> Column:
        """A column on the cohort's rows. `read` holds it already, from each file that has it."""
        rule = self.rules.of(name)
        return self._joined(
            name,
            lambda file: file.column(name, as_levels, rule, read[file][name] if read else None),
        )

    def dates(self, name: str) -> Column:
        """A column of dates on the cohort's rows."""
        return self._joined(name, lambda file: file.dates(name, self.rules.of(name)))

    def one_a_person(self, file: File, column: Column) -> Column:
        """A column on its file's rows, with repeats averaged if the spec says so."""
        person = None if file is self.cohort else self.joins[file].averaged
        return column if person is None else averaged(column, person, file.context(column.name))

    def _joined(self, name: str, get: Callable[[File], Column]) -> Column:
        """Files that share a name must agree on it."""
        home, *others = self.homes[name]
        column = self._aligned(home, get(home))
        for other in others:
            theirs = self._aligned(other, get(other)).values
            differs = column.values.cast(pl.String).ne_missing(theirs.cast(pl.String))
            rows = (differs & self.joins[other].rows.is_not_null()).arg_true().to_list()
            if rows:
                raise DataError.about_rows(
                    f"{home.name} and {other.name} both have a column {name!r}, and differ on "
                    f"{counted(len(rows), 'row')}",
                    first_few(rows, self.cohort.place),
                    "Rename or remove one of them, or stack files that hold different people.",
                )
        return column

    def _aligned(self, file: File, column: Column) -> Column:
        if file is self.cohort:
            return column
        return self.one_a_person(file, column).take(self.joins[file].rows)
