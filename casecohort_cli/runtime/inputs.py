"""Specs and their files, each read once."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from casecohort_cli.columns.opening import mentioned, open_columns
from casecohort_cli.errors import CaseCohortError
from casecohort_cli.notices import Notice
from casecohort_cli.runtime.log import warn
from casecohort_cli.runtime.run import Run
from casecohort_cli.runtime.stacked import refuse_stack
from casecohort_cli.spec.load import Spec, SpecLike, Variant, read_spec
from casecohort_cli.spec.sections.data import ColumnSection, FileSection, JoinSection
from casecohort_cli.tables import ColumnRule, Long, Source, Table, open_table

_FRAME = "the data frame"


class Inputs:
    """`data` is a path, or a polars or pandas frame, that replaces each spec's data file."""

    def __init__(self, data: object | None = None) -> None:
        self._path = os.fspath(data) if isinstance(data, str | os.PathLike) else None
        self._frame = data if self._path is None else None
        self._tables: dict[Any, Table] = {}

    def spec(self, source: SpecLike) -> Spec:
        """The spec, pointed at `data` if that was given."""
        path = self._path if self._frame is None else _FRAME
        return read_spec(source).overridden(data=path)

    @contextmanager
    def open(self, variant: Variant, label: str | None = None) -> Iterator[Run]:
        """One variant with its data.

        Its notices are logged at the end, after `label`; also after an error, which they may
        explain.
        """
        table = None
        run = None
        of_error: tuple[Notice, ...] = ()
        try:
            table = self.table(variant)
            refuse_stack(table, variant)
            run = Run(table, open_columns(table, variant))
            yield run
        except CaseCohortError as error:
            of_error = error.notices
            raise
        finally:
            before_columns = (*(table.notices if table else ()), *variant.notices)
            warn([*(run.notices if run else before_columns), *of_error], label)

    def profiles(self, source: object) -> Table:
        """A table of risk profiles, from a path or a frame."""
        if not isinstance(source, str | os.PathLike):
            return open_table(Source(_FRAME), id="name", frame=source)
        path = os.fspath(source)
        if path not in self._tables:
            self._tables[path] = open_table(Source(path), id="name")
        return self._tables[path]

    def table(self, variant: Variant) -> Table:
        """A variant's files. Variants that read them alike share one table."""
        spec = variant.study
        main = _source(variant, spec.data)
        if self._frame is not None:
            main = replace(main, path=_FRAME, table=None, encoding=None, separator=None)
        joined = [_joined_source(variant, file) for file in spec.data.join]
        names = mentioned(spec)
        rules = [_rule(pattern, entry) for pattern, entry in spec.columns.items()]
        key = (main, *joined, spec.id, spec.imputation, *rules)
        if key not in self._tables:
            self._tables[key] = open_table(
                main,
                joined,
                spec.id,
                self._frame,
                expected=names,
                rules=rules,
                within=spec.imputation,
            )
        table = self._tables[key]
        table.load(names)  # an earlier variant may have opened it for other columns
        return table


def _source(variant: Variant, file: FileSection) -> Source:
    return Source(
        path=variant.resolve(file.path),
        table=file.table,
        missing=tuple(map(str, file.missing)),
        encoding=file.encoding,
        separator=file.separator,
        decimal=file.decimal,
        date_format=file.date_format,
    )


def _joined_source(variant: Variant, file: JoinSection) -> Source:
    return replace(
        _source(variant, file),
        id=file.id,
        repeats=file.repeats,
        long=Long(file.long.name, file.long.value) if file.long else None,
        transposed=file.transposed,
    )


def _rule(pattern: str, entry: ColumnSection) -> ColumnRule:
    return ColumnRule(
        pattern=pattern,
        missing=tuple(map(str, entry.missing)),
        replace=tuple((cell, str(new)) for cell, new in entry.replace.items()),
        below_limit=entry.below_limit,
        levels=tuple(map(str, entry.levels)),
        label=entry.label,
    )
