"""Specs and their files, each read once; and the record of what was read."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from casecohort_cli import __version__
from casecohort_cli.columns.reader import Columns, mentioned
from casecohort_cli.errors import SpecError, anonymous
from casecohort_cli.results.fit import Provenance
from casecohort_cli.spec.load import Spec, SpecLike, Variant, read_spec
from casecohort_cli.spec.study import File
from casecohort_cli.tables import Source, Table, open_table

LOG = logging.getLogger("casecohort_cli")
_FRAME = "the data frame"


@dataclass(frozen=True)
class Opened:
    """One variant with its data."""

    variant: Variant
    table: Table
    columns: Columns

    @property
    def warnings(self) -> tuple[str, ...]:
        """As a result stores them."""
        return stored(map(self.variant.as_written, (*self.table.notices, *self.columns.notices)))

    def provenance(self) -> Provenance:
        study = self.variant.study
        spec = study.model_dump(mode="json", exclude_none=True, exclude={"variants"})
        if study.calibration and study.calibration.auxiliary:
            spec["calibration"] = {"auxiliary": spec["calibration"]["auxiliary"]}
        written = {self.variant.resolve(f.path): f.path for f in (study.data, *study.data.join)}
        hashes = {written.get(path, path): sha for path, sha in self.table.hashes().items()}
        return Provenance(__version__, spec, hashes, self.variant.name)


class Inputs:
    """`data` is a path, or a polars or pandas frame, that replaces each spec's data file."""

    def __init__(self, data: object | None = None) -> None:
        self._path = os.fspath(data) if isinstance(data, str | os.PathLike) else None
        self._frame = data if self._path is None else None
        self._tables: dict[Any, Table] = {}

    def spec(self, source: SpecLike) -> Spec:
        path = self._path if self._frame is None else _FRAME
        return read_spec(source).overridden(data=path)

    @contextmanager
    def open(self, variant: Variant, label: str | None = None) -> Iterator[Opened]:
        """The notices are logged at the end, also after an error, which they may explain."""
        study, table, notices = variant.study, None, list(variant.notices)
        try:
            sources = [_source(variant, file) for file in (study.data, *study.data.join)]
            if self._frame is not None:
                main = sources[0]
                sources[0] = replace(main, path=_FRAME, table=None, encoding=None, separator=None)
            names = mentioned(study)
            if (key := (*sources, study.id)) not in self._tables:
                self._tables[key] = open_table(
                    sources[0], sources[1:], study.id, self._frame, expected=names
                )
            table = self._tables[key]
            columns = Columns(table, variant)
            table.load(names)  # an earlier variant may have opened it for other columns
            columns.notices[:0] = notices
            notices = columns.notices
            yield Opened(variant, table, columns)
        finally:
            warn([*(table.notices if table else ()), *notices], label)

    def profiles(self, source: object) -> Table:
        """A table of risk profiles, from a path or a frame."""
        if not isinstance(source, str | os.PathLike):
            return open_table(Source(_FRAME), id="name", frame=source)
        if (path := os.fspath(source)) not in self._tables:
            self._tables[path] = open_table(Source(path), id="name")
        return self._tables[path]


def warn(notices: Iterable[str], label: str | None = None) -> None:
    for notice in dict.fromkeys(notices):
        LOG.warning("%s", f"{label}: {notice}" if label else notice)


def stored(notices: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(anonymous, notices)))


def require_terms(variant: Variant) -> None:
    model = variant.study.model
    if not model.phase_one and not model.phase_two:
        scan = " For one model per marker, run `scan`." if variant.study.scan else ""
        raise variant.error(("model",), f"list a term under `phase_one` or `phase_two`.{scan}")


def whole_number(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise SpecError(f"`{name}` must be a whole number, {least} or more, not {value!r}.")
    return int(value.__index__())


def _source(variant: Variant, file: File) -> Source:
    return Source(
        path=variant.resolve(file.path),
        table=file.table,
        missing=tuple(map(str, file.missing)),
        encoding=file.encoding,
        separator=file.separator,
        decimal=file.decimal,
        date_format=file.date_format,
    )
