"""`same_rows`: every variant on the rows that are complete in all of them, and coded alike."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.columns.opening import derived_for, open_columns
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.source import SourceTable
from casecohort_cli.engine.arrays import Bools, Ints
from casecohort_cli.model.sample import AnalysisSample, read_sample
from casecohort_cli.model.study import CheckedStudy, read_study
from casecohort_cli.spec.load import Variant
from casecohort_cli.spec.study import Study
from casecohort_cli.terms.coding import Coding, Term
from casecohort_cli.terms.covariates import read_covariates

# The keys of an entry of `columns` that leave its values as they are.
_FOR_SHOW = {"label", "levels"}


def read_shared_sample(
    table: SourceTable,
    reader: ColumnReader,
    study: CheckedStudy,
    coding: Sequence[Term] | None = None,
) -> AnalysisSample:
    """As `read_sample`, but under the spec's `same_rows`. `table` holds the reader's rows."""
    if not reader.spec.same_rows:
        return read_sample(reader, study.phase_two, coding)
    everyone = reader.data.eligibility.everyone
    if everyone is not None:
        table = everyone.table  # each variant makes its own exclusions
    siblings = [open_columns(table, variant) for variant in _sharing(reader.variant)]
    complete = np.ones(table.height, dtype=bool)
    for sibling in siblings:
        complete[_eligible(sibling)] &= ~_incomplete(sibling)
    known = complete[_eligible(reader)][study.phase_two.rows]
    sample = read_sample(reader, study.phase_two, coding, known)
    if coding is not None:
        return sample
    shared = _with_shared_points(reader, sample, siblings, complete)
    if shared == sample.terms:
        return sample
    return read_sample(reader, study.phase_two, shared, known)


def _sharing(variant: Variant) -> Iterator[Variant]:
    """The spec's variants that have `same_rows`, in order."""
    for name in variant.spec.variants:
        other = variant.spec.variant(name)
        if not other.study.same_rows:
            continue
        mine = _what_is_read(variant.study)
        differing = [key for key, value in _what_is_read(other.study).items() if value != mine[key]]
        if differing:
            raise variant.error(
                ("same_rows",),
                f"the variant {name!r} differs in `{differing[0]}`, so their rows cannot be "
                "matched. Give them the same, or set `same_rows: false` in the one that differs.",
            )
        yield other


def _what_is_read(spec: Study) -> dict[str, object]:
    """By key. A whole cohort cannot share the rows of a sample, which are blank outside it."""
    rules = {
        name: column.model_dump(exclude=_FOR_SHOW, exclude_defaults=True)
        for name, column in spec.columns.items()
    }
    return {
        "data": spec.data,
        "id": spec.id,
        "imputation": spec.imputation,
        "columns": {name: rule for name, rule in rules.items() if rule},
        "sampling": spec.sampling is None,
    }


def _eligible(reader: ColumnReader) -> Ints | slice:
    """The places, among the table's rows, of those that a variant's `exclude` leaves."""
    kept = reader.data.eligibility.kept
    return slice(None) if kept is None else kept


def _incomplete(reader: ColumnReader) -> Bools:
    """The rows that a variant would analyse, but for a blank."""
    spec = reader.spec
    blank = np.zeros(reader.data.rows, dtype=bool)
    for covariate in read_covariates(reader):
        blank |= ~covariate.known
    if spec.phase_three and spec.phase_three.measured:
        blank |= ~reader.flags(("phase_three", "measured"), spec.phase_three.measured, rows=False)
    if spec.subgroup:
        blank &= reader.flags(("subgroup",), spec.subgroup, rows=False)
    return blank


def _with_shared_points(
    reader: ColumnReader, sample: AnalysisSample, siblings: Sequence[ColumnReader], complete: Bools
) -> tuple[Term, ...]:
    """The sample's terms, each with the SD, cut points or knots of the first variant that has it.

    They differ from its own only where the variants' weights, exclusions or subgroups do.
    """
    wanted = {one.text: one for term in sample.terms for one in term.factors if one.points}
    points = {}
    for sibling in siblings:
        if sibling.variant.name == reader.variant.name:
            break
        texts = [side.factor.text for one in read_covariates(sibling) for side in one.sides]
        found = [
            text
            for text in texts
            if text in wanted and _same_values(wanted[text], reader.spec, sibling.spec)
        ]
        if found:
            phase_two = read_study(sibling).phase_two
            known = complete[_eligible(sibling)][phase_two.rows]
            learnt = AnalysisSample(phase_two, known=known).terms
            factors = (one for term in learnt for one in term.factors)
            points.update({one.text: one.points for one in factors if one.text in found})
            wanted = {text: one for text, one in wanted.items() if text not in found}

    def shared(factor: Coding) -> Coding:
        return replace(factor, points=points.get(factor.text, factor.points))

    return tuple(Term(term.name, tuple(map(shared, term.factors))) for term in sample.terms)


def _same_values(factor: Coding, first: Study, second: Study) -> bool:
    """Whether neither variant derives the factor's columns in its own way."""
    return derived_for(first, [factor.source]) == derived_for(second, [factor.source])
