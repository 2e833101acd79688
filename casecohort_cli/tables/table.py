"""The cohort and the files joined to it, as one set of named columns."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import SupportsIndex

import polars as pl

from casecohort_cli.errors import SpecError
from casecohort_cli.notices import Notice
from casecohort_cli.tables.blocks import BlockReader, MarkerBlock
from casecohort_cli.tables.cells.context import Context
from casecohort_cli.tables.cells.marks import Marks
from casecohort_cli.tables.cells.recode import interpret_by_rule
from casecohort_cli.tables.file import File
from casecohort_cli.tables.identity import check_cohort_ids, long_layout
from casecohort_cli.tables.joins import people_in_cohort
from casecohort_cli.tables.linked import LinkedFiles
from casecohort_cli.tables.records import Annotation, Column, ColumnRule, Long, Source

Rows = Iterable[SupportsIndex]


class Table:
    """Columns are read when first asked for, and judged on all the rows of their file."""

    def __init__(self, linked: LinkedFiles) -> None:
        self._linked = linked
        self._cohort = linked.cohort
        self._part: pl.Series | None = None  # the cohort's rows, if not all of them
        self._columns: dict[tuple[str, bool], Column] = {}
        self.name = linked.cohort.name
        self.height = linked.cohort.height
        self.names = linked.names.all
        self.joins = tuple(joined.count for joined in linked.joins.values())
        self.own_id = linked.cohort.reader.own_id

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Warnings about whole files. Each column carries its own."""
        of_files = [notice for file in self._linked.files for notice in file.reader.notices]
        of_joins = [notice for each in self._linked.joins.values() for notice in each.notices]
        return (*of_files, *of_joins)

    def find(self, name: str) -> str | None:
        """The exact name, else the only one that differs from it by letter case."""
        return self._linked.names.find(name)

    def load(self, names: Iterable[str]) -> None:
        """Read these columns in one pass over each file. Their content is judged on use."""
        found = list(filter(None, map(self.find, names)))
        for file in self._linked.files:
            file.load(self._linked.held_by(file, found))

    def column(self, name: str, *, as_levels: bool = False) -> Column:
        """With `as_levels`, numbers may stand beside text."""
        name = self._linked.known(name)
        if (name, as_levels) not in self._columns:
            self._columns[name, as_levels] = self._linked.column(name, as_levels)
        return self._on_part(self._columns[name, as_levels])

    def dates(self, name: str) -> Column:
        """The column as dates, also from numbers such as 20010131."""
        return self._on_part(self._linked.dates(self._linked.known(name)))

    def ids(self) -> pl.Series | None:
        """Each row's id as text, if the cohort has them."""
        if self._cohort.id is None:
            return None
        return self._cohort.ids if self._part is None else self._cohort.ids.gather(self._part)

    def place(self, row: int) -> str:
        """`id 7 (line 8)`."""
        return self._cohort.place(row if self._part is None else self._part[int(row)])

    def part(self, rows: Rows) -> "Table":
        """A view of these rows, which shares what has been read."""
        view = copy(self)
        view._part = self._in_cohort(rows)
        view.height = len(view._part)
        return view

    def members(self, path: str) -> tuple["Table", pl.Series]:
        """Another file, in which an id may repeat, and this table's row for each of its rows.

        The row is null if the id is not in the cohort, and -1 if it is outside this `part`.
        """
        listing = self._linked.listing(path)
        rows = self._in_cohort(range(self.height))
        return Table(LinkedFiles(listing, (), ())), people_in_cohort(self._cohort, listing, rows)

    def hashes(self) -> dict[str, str]:
        """The SHA-256 of every file that is read, by its path."""
        files = (*self._linked.files, *self._linked.listings.values())
        return {path: sha for file in files for path, sha in file.hashes().items()}

    def label(self, name: str) -> str | None:
        """The spec's label for a stored or derived column, else the one in its file."""
        name = self.find(name) or name
        rule = self._linked.rules.of(name)
        if rule is not None and rule.label:
            return rule.label
        labels = (file.reader.label(file.index(name)) for file in self._holders(name))
        return next(filter(None, labels), None)

    def annotations(self, names: Iterable[str]) -> list[Annotation]:
        """What their files say of these markers. Nothing, for a name that no file has."""
        found = []
        for name in names:
            homes = self._holders(name)
            found.append(
                homes[0].reader.annotation(homes[0].index(name)) if homes else Annotation()
            )
        return found

    def has_rules(self, name: str) -> bool:
        """Whether the spec's `columns` changes the values or the levels of a column."""
        return self._linked.rules.changes(name)

    def with_rules(self, name: str, values: pl.Series) -> Column:
        """A derived column, on this table's rows, read by its entry in the spec's `columns`."""
        rule = self._linked.rules.of(name) or ColumnRule(name)
        context = Context(self.name, name, Source(self.name), Marks(frozenset(".")), self.place)
        return interpret_by_rule(values.alias(name), {}, context, True, True, rule)

    def unmatched_rules(self, derived: Iterable[str] = ()) -> list[str]:
        """The entries of the spec's `columns` that name no stored column, and none of these."""
        return self._linked.rules.unmatched(derived)

    def long_layout(self, id: str) -> Long | None:
        """The first file's columns of names and values, if it has a row for each id and assay."""
        return long_layout(self._cohort, self._linked.known(id))

    def matrices(self, names: Sequence[str], rows: Rows, size: int) -> Iterator[MarkerBlock]:
        """These rows of the columns, `size` columns at a time. None is kept.

        A column is accepted or refused just as by `column`.
        """
        reader = BlockReader(self._linked, self._in_cohort(rows))
        return reader.blocks(list(map(self._linked.known, names)), size)

    def _holders(self, name: str) -> list[File]:
        return [file for file in self._linked.homes.get(name, ()) if file.has_one(name)]

    def _in_cohort(self, rows: Rows) -> pl.Series:
        wanted = pl.Series(rows).cast(pl.UInt32)
        return wanted if self._part is None else self._part.gather(wanted)

    def _on_part(self, column: Column) -> Column:
        return column if self._part is None else column.take(self._part)


def open_table(
    source: Source,
    joins: Sequence[Source] = (),
    id: str | None = None,
    frame: object | None = None,
    *,
    expected: Sequence[str] = (),
    rules: Sequence[ColumnRule] = (),
    within: str | None = None,
) -> Table:
    """Open and check the files. `frame`, polars or pandas, stands in for the first.

    Any columns that `expected` names are read in the pass that checks the file, which saves one.
    Ids need be distinct only among rows with one value of the column `within`.
    """
    if joins and not id:
        raise SpecError("`data.join` matches rows by id. Add `id`, naming that column.")
    if [each.path for each in (*joins, *([source] if frame is None else []))].count("-") > 1:
        raise SpecError("Only one file can come from standard input. Give the others by path.")
    known = tuple(text for rule in rules for text in (*rule.missing, *dict(rule.replace)))
    source, *joins = (replace(each, known_text=known) for each in (source, *joins))
    cohort = File(source, id, expected, frame)
    if joins and id and cohort.id is None:
        problem = f"{cohort.name} has no column {id!r}, which `id` names."
        raise SpecError(*cohort.names.with_advice(problem, id))
    check_cohort_ids(cohort, within)
    others = [File(other, id, expected, joined=True) for other in joins]
    return Table(LinkedFiles(cohort, others, rules))
