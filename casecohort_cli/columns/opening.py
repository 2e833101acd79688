"""A table and a spec to their columns, with the spec's own names checked."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from casecohort_cli.columns.data import Eligibility, StudyData
from casecohort_cli.columns.exclusions import apply_exclusions
from casecohort_cli.columns.odd_names import check_reading
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.source import SourceTable
from casecohort_cli.errors import Problems, SpecError
from casecohort_cli.spec.expressions import parse_expression, parse_term
from casecohort_cli.spec.load import Variant
from casecohort_cli.spec.study import Study

# Sections that name no column of the cohort, or none that every command needs.
_NOT_PRELOADED = {"title", "data", "risk", "plan", "scan", "variants"}


def open_columns(table: SourceTable, variant: Variant) -> ColumnReader:
    """The columns of one variant, on the rows that its `exclude` leaves."""
    everyone = unchecked_columns(table, variant)
    _check_declared_names(everyone)
    if not variant.study.exclude:
        return everyone
    eligibility = apply_exclusions(everyone)
    assert eligibility.kept is not None
    return unchecked_columns(table.part(eligibility.kept), variant, eligibility)


def unchecked_columns(
    table: SourceTable, variant: Variant, eligibility: Eligibility | None = None
) -> ColumnReader:
    """The columns on every row of this table, with nothing read yet."""
    spec = variant.study
    data = StudyData(table, spec.derive, _level_columns(spec), spec.id, eligibility)
    return ColumnReader(data, variant)


def _check_declared_names(reader: ColumnReader) -> None:
    """Refuse a `derive`, an `id` or an entry of `columns` that names no column."""
    spec = reader.spec
    data = reader.data
    key = reader.variant.key
    problems = Problems()
    earlier: set[str] = set()
    for name in spec.derive:
        with problems.gather(), key("derive", name):
            _check_names(data, name, earlier)
        earlier.add(name)
    with problems.gather(), key("id"):
        if spec.id and not data.has(spec.id):
            raise data.unknown(spec.id)
    for pattern in data.table.unmatched_rules(spec.derive):
        with problems.gather(), key("columns", pattern):
            raise data.unknown(pattern)
    problems.settle()


def check_derived(reader: ColumnReader) -> None:
    """Evaluate in order, so that a fault is laid at its own line and chains stay shallow."""
    data = reader.data
    for name in data.derive:
        derived = reader.at(("derive", name), name)
        if name not in data.table.names:
            continue
        # The table of `sample` holds derived strata, and is then joined to the cohort.
        given = data.given(name).recoded(derived.domain)
        if not np.allclose(given.values, derived.values, rtol=1e-12, atol=0, equal_nan=True):
            problem = "the data have another column of this name. Use a new name."
            raise reader.variant.error(("derive", name), problem)


def derived_for(spec: Study, texts: Iterable[str]) -> dict[str, str]:
    """The part of `derive` that these columns or expressions draw on."""
    needed = {name for text in texts for name in _names_in(text)}
    for name, text in reversed(spec.derive.items()):
        if name in needed:
            needed.update(_names_in(text))
    return {name: text for name, text in spec.derive.items() if name in needed}


def mentioned(spec: Study) -> list[str]:
    """Every name that may be a column, so that the file is read in one pass."""
    texts = list(_texts(spec.model_dump(exclude=_NOT_PRELOADED, exclude_defaults=True)))
    if spec.sampling:
        texts += spec.sampling.calipers or ()
    if spec.scan:
        texts += _texts(spec.scan.term)
    return list(dict.fromkeys(name for text in texts for name in _names_in(text)))


def _names_in(text: str) -> list[str]:
    """The text, which may be a column's own name, and the names inside it."""
    names = [text]
    with suppress(SpecError):
        for factor in parse_term(text):
            names += parse_expression(factor.source).columns
    return names


def _check_names(data: StudyData, name: str, earlier: set[str]) -> None:
    text = data.derive[name]
    if data.has(text):
        return
    check_reading(text, data.table.names, data.is_column)
    for used in parse_expression(text).columns:
        if used == name:
            raise SpecError("a column cannot be derived from itself. Use a new name.")
        if used in data.derive and used not in earlier:
            raise SpecError(f"{used!r} is not derived yet. Move it further up.")
        if not data.is_column(used):
            data.operand(used)  # raises, with advice


def _level_columns(spec: Study) -> Iterator[str]:
    """Columns declared to hold levels, where numbers may stand beside text."""
    yield from spec.model.categorical
    yield from spec.model.baseline_strata
    yield from spec.by or ()
    if spec.status.column and spec.status.event:
        yield spec.status.column
    if spec.sampling:
        yield from spec.sampling.strata
        yield from spec.sampling.matching or ()
        if spec.sampling.sets:
            yield str(spec.sampling.sets)
        if spec.sampling.subcohort and spec.sampling.subcohort.member:
            yield spec.sampling.subcohort.column
    if spec.phase_three:
        yield from spec.phase_three.strata or ()


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item)
    elif isinstance(value, str):
        yield value
