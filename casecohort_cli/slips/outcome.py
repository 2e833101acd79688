"""An outcome that marks the wrong people."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from casecohort_cli.cohort.outcome import Outcome
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import DataError, first_few
from casecohort_cli.notices import Notice
from casecohort_cli.slips.members import marked_as_certain, share
from casecohort_cli.slips.subcodes import forgotten_subcodes
from casecohort_cli.terms.covariates import Covariate

_FEWEST = 5
_CENSORING = re.compile(r"cnsr|cens|alive|event_?free", re.IGNORECASE)


def outcome_slips(
    reader: ColumnReader, outcome: Outcome, drawn: Bools | None, covariates: Sequence[Covariate]
) -> Iterator[Notice]:
    """`drawn` marks the subcohort, if there is one."""
    yield from forgotten_subcodes(reader, outcome)
    assays = [covariate.known for covariate in covariates if not covariate.in_phase_one]
    if drawn is None or not assays or _sampled_for_other_cases(reader):
        yield from _named_for_censoring(reader, outcome.case)
        return
    # Outside the subcohort, only cases should have been measured.
    measured = np.logical_and.reduce(assays)
    cases = outcome.case & ~drawn
    others = ~outcome.case & ~drawn & ~marked_as_certain(reader)
    _refuse_reversed(reader, measured, cases, others, outcome.case)
    yield from _unmeasured_cases(reader, measured, cases, drawn)
    if share(measured, cases) <= 2 * share(measured, others):
        yield from _named_for_censoring(reader, outcome.case)


def _sampled_for_other_cases(reader: ColumnReader) -> bool:
    """Then who was measured says nothing about this outcome."""
    sampling = reader.spec.sampling
    return bool(sampling and sampling.drawn_for and sampling.drawn_for.status)


def _refuse_reversed(
    reader: ColumnReader, measured: Bools, cases: Bools, others: Bools, every_case: Bools
) -> None:
    """`cases` and `others` are those outside the subcohort."""
    of_cases = share(measured, cases)
    of_others = share(measured, others)
    if of_others <= 0.5 or of_cases >= 0.2 * of_others or others.sum() < _FEWEST:
        return
    # Reversed, the "cases" are the true non-cases, who are many.
    are_many = every_case.sum() > 0.5 * others.sum()
    if are_many and (cases.sum() >= _FEWEST or _lacks_unsampled_rows(reader)):
        raise DataError(
            f"{reader.file}: the status seems to be the wrong way round. Outside the subcohort, "
            f"the phase-two terms are known for {of_cases:.0%} of the cases and {of_others:.0%} "
            f"of the others. {_how_to_reverse(reader, others & measured)}"
        )


def _unmeasured_cases(
    reader: ColumnReader, measured: Bools, cases: Bools, drawn: Bools
) -> Iterator[Notice]:
    sampling = reader.spec.sampling
    is_planned = reader.spec.phase_three is not None or (sampling and sampling.cases == "sampled")
    of_cases = share(measured, cases)
    if not is_planned and cases.sum() >= 2 * _FEWEST and of_cases < 0.2 * share(measured, drawn):
        yield Notice(
            "cases_unmeasured",
            f"Only {of_cases:.0%} of the cases outside the subcohort have the phase-two terms. Is "
            "`status` reversed, or another outcome than the one that was sampled for? If it is "
            "right, a `phase_three` section ends this warning.",
        )


def _lacks_unsampled_rows(reader: ColumnReader) -> bool:
    """Then every row outside the subcohort should be a case."""
    sampling = reader.spec.sampling
    if sampling is None or sampling.certain or sampling.cohort_size is None:
        return False
    return sum(sampling.cohort_size.values()) > reader.data.rows


def _how_to_reverse(reader: ColumnReader, true_cases: Bools) -> str:
    column = reader.spec.status.column
    if column is None:
        return "Check which date marks the event."
    if not reader.data.is_column(column):
        return f"Write `status: not ({column})`."
    variable = reader.data.get(column)
    if variable.domain.identifies:
        return "Check which values mark the event."
    values = first_few(variable.levels(true_cases), variable.domain.name, most=8)
    return f"Write `status: {{column: {column}, event: [{values}]}}`."


def _named_for_censoring(reader: ColumnReader, case: Bools) -> Iterator[Notice]:
    status = reader.spec.status
    column = status.column or ""
    is_flag = not status.event and reader.data.is_column(column)
    if is_flag and _CENSORING.search(column) and case.mean() > 0.5:
        yield Notice(
            "status_may_be_reversed",
            f"By {column!r}, {case.mean():.0%} of the rows are cases, and its name suggests that "
            f"it is the wrong way round. {_how_to_reverse(reader, ~case)} If 1 does mark a case, "
            "`event: [1]` ends this warning.",
        )
